"""The tables and figures that any experiment can have, with no code.

Each gets the `runs`, the `keys` of the settings and the `parameters` of the methods.
"""
