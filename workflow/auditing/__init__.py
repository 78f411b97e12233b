"""Auditing: what the papers print, and the verdict on each number."""
