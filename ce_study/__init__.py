"""The `ce-study` command."""
