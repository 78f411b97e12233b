"""Cross-entropy optimization."""

from ce.methods.optimization.api import maximize, minimize

__all__ = ["maximize", "minimize"]
