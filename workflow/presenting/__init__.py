"""Presenting: the jobs that make tables, figures, notebooks and the paper."""
