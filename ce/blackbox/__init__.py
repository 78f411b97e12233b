"""One call for the user's own model."""
