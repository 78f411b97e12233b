"""The user's inputs and model, as a function of independent standard normals."""

from ce.inputs.copulas import GaussianCopula
from ce.inputs.marginals import Listed, Map
from ce.inputs.space import Space

__all__ = ["GaussianCopula", "Listed", "Map", "Space"]
