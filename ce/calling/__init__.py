"""Calling the user's function: names, systems, failures, workers and checkpoints.

`Model` is the one wrapper of that function. Its `Dispatcher` passes points through a `Caller`, on
`Workers`, and asks a `Replay` first if there is a checkpoint.
"""

from ce.calling.checkpoint import Checkpoint
from ce.calling.model import Model, OnError
from ce.calling.replay import NewSearch
from ce.calling.system import Layout, System
from ce.calling.workers import Workers

__all__ = ["Checkpoint", "Layout", "Model", "NewSearch", "OnError", "System", "Workers"]
