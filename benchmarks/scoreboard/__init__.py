"""The one call on generated problems, beside an earlier release and the textbook's methods."""
