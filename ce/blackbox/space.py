"""The user's inputs, as independent standard normals and short lists of values."""

import numpy as np

from ce.families.normal import LOG_ROOT_TWO_PI
from ce.inputs import Listed
from ce.inputs import Space as Plain
from ce.types import Array

MOST_CELLS = 400


class Space:
    """The change of variable in front of the score (the transform likelihood ratio method).

    A point has `normals` standard normal columns, then one column for each coarse input: a discrete
    one with few values. That column holds the index of the value, or cell.
    """

    def __init__(self, inputs: Plain) -> None:
        self.plain, self.dim = inputs, inputs.dim
        self._coarse = [
            (law, columns)
            for law, columns in inputs.groups
            if isinstance(law, Listed) and _is_coarse(law)
        ]
        coarse = [column for _, columns in self._coarse for column in columns]
        self._order = np.array([*sorted(set(range(self.dim)) - set(coarse)), *coarse])
        self.normals = self.dim - len(coarse)
        places = np.argsort(self._order)
        groups = [places[columns] for _, columns in inputs.groups]
        groups += [places[[i]] for i, law in enumerate(inputs.laws) if law is None]
        self.alike = [columns for columns in groups if columns[0] < self.normals]  # normal columns
        self.alike_cells = [c - self.normals for c in groups if c[0] >= self.normals]
        # One row for each coarse input: the log mass of each cell, and its mean normal score.
        width = max((len(law.values) for law, _ in self._coarse), default=1)
        self.log_masses = np.full((len(coarse), width), -np.inf)
        self.centers = np.zeros((len(coarse), width))
        for row, law in enumerate(law for law, columns in self._coarse for _ in columns):
            heights = -(law.edges**2) / 2 - LOG_ROOT_TWO_PI
            centers = np.exp(heights[:-1] - law.log_masses) - np.exp(heights[1:] - law.log_masses)
            self.log_masses[row, : len(centers)] = law.log_masses
            self.centers[row, : len(centers)] = centers

    def from_normals(self, u: Array) -> Array:
        """Return the points that these standard normals stand for."""
        z, start = u.copy() if self._coarse else u, self.normals
        for law, columns in self._coarse:
            z[:, start : start + len(columns)] = law.cells(u[:, start : start + len(columns)])
            start += len(columns)
        return z

    def to_normals(self, z: Array) -> Array:
        """Return the points with each cell replaced by its mean normal score."""
        if not self._coarse:
            return z
        cells = z[:, self.normals :].astype(np.intp)
        return np.hstack([z[:, : self.normals], self.centers[np.arange(len(self.centers)), cells]])

    def plain_normals(self, z: Array) -> Array:
        """Return standard normals, in the user's order, that give the same inputs."""
        return self.to_normals(z)[:, np.argsort(self._order)] if self._coarse else z


def _is_coarse(law: Listed) -> bool:
    return len(law.values) <= MOST_CELLS and not law.tails and law.log_masses.max() > np.log(0.1)
