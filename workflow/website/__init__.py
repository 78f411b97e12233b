"""The site: the notebooks, the manual and the docstrings, built by Sphinx. Start at `build`."""
