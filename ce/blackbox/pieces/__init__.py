"""The event as a union of simple pieces, read off the score itself."""

from ce.blackbox.pieces.union import Pieces, find_pieces

__all__ = ["Pieces", "find_pieces"]
