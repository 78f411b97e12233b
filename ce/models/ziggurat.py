"""Normal variables by the ziggurat method of Marsaglia and Tsang (2000).

numpy uses the same method, one call a draw. This loop over a block of uniforms is quicker, which
counts for a portfolio: it draws a normal for each obligor of each point. With numpy's normals the
study's portfolio experiment, its longest, takes about 30% longer.
"""

import math

import numpy as np

from ce.compiled import compiled
from ce.types import Array

LAYERS = 1024  # so many leave few points at the edge, where each is slow
TAIL = 4.038849846109505  # where the tail starts, if that many layers of equal area are to fit


def _edges() -> Array:
    """Return the half-width of each layer under exp(-x^2 / 2), from the base up, and then 0."""
    height = math.exp(-(TAIL**2) / 2)
    area = TAIL * height + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    edges = [area / height, TAIL]  # the base is widened by the area of the tail
    while len(edges) < LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


EDGES = _edges()


def normals(rows: int, mean: Array, std: Array, rng: np.random.Generator) -> Array:
    """Return independent normals, with a column for each mean and standard deviation."""
    x = rng.random((rows, len(mean)))
    _from_uniforms(x, np.array(mean), np.array(std), rng)
    return x


@compiled
def _from_uniforms(x: Array, mean: Array, std: Array, rng: np.random.Generator) -> None:
    """The leading bits of each uniform pick a layer, and the others a place across it."""
    for row in x:
        for j in range(len(row)):
            u = LAYERS * row[j]
            layer = np.uint32(u)  # unsigned, which spares a test for a negative index
            z = (2 * (u - layer) - 1) * EDGES[layer]
            if abs(z) >= EDGES[layer + np.uint32(1)]:
                z = _at_the_edge(z, int(layer), rng)
            row[j] = mean[j] + std[j] * z


@compiled
def _at_the_edge(z: float, layer: int, rng: np.random.Generator) -> float:
    """Settle the 0.4% of points that lie beyond the layer above, and so may be over the curve."""
    if layer == 0:
        excess = rng.standard_exponential() / TAIL
        while 2 * rng.standard_exponential() < excess**2:
            excess = rng.standard_exponential() / TAIL
        return math.copysign(TAIL + excess, z)
    low, high = math.exp(-(EDGES[layer] ** 2) / 2), math.exp(-(EDGES[layer + 1] ** 2) / 2)
    if low + (high - low) * rng.random() < math.exp(-z * z / 2):
        return z
    return rng.standard_normal()
