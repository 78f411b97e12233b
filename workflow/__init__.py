"""The study: it replicates the five source texts with the public names of `ce`."""
