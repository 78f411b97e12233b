"""The user's inputs and model, as a function of independent standard normals."""

from ce.inputs.copulas import GaussianCopula, StudentCopula
from ce.inputs.discrete import Listed
from ce.inputs.doubts import MEAN_PROBES, input_doubts, mean_doubts
from ce.inputs.model import Model, OnError
from ce.inputs.space import Space
from ce.inputs.standard import Map
from ce.inputs.system import Layout, System

__all__ = [
    "MEAN_PROBES",
    "GaussianCopula",
    "Layout",
    "Listed",
    "Map",
    "Model",
    "OnError",
    "Space",
    "StudentCopula",
    "System",
    "input_doubts",
    "mean_doubts",
]
