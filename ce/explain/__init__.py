"""How an event happens, read from the weighted draws that estimated its probability."""

from ce.explain.event import EventDraws

__all__ = ["EventDraws"]
