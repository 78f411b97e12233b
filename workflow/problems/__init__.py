"""The problems that the experiments run, with their true answers."""
