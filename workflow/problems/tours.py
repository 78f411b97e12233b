"""The travelling salesman in the unit square, with the shortest tour by integer programming."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, sparse, spatial


@dataclass(frozen=True)
class Cities:
    places: np.ndarray  # of shape (n, 2)

    @cached_property
    def distances(self) -> np.ndarray:
        return spatial.distance_matrix(self.places, self.places)

    def length(self, tours: np.ndarray) -> np.ndarray:
        """Return the length of each row's round trip."""
        return self.distances[tours, np.roll(tours, -1, axis=1)].sum(axis=1)

    def shortest(self) -> float:
        """Choose two roads at each city, and forbid each short circuit that comes, until none do.

        This is the method of Dantzig, Fulkerson and Johnson (1954).
        """
        n = len(self.places)
        (i, j), cities = np.triu_indices(n, 1), np.arange(n)[:, None]
        rules = [optimize.LinearConstraint((i == cities) | (j == cities), 2, 2)]
        exact = {"integrality": 1, "bounds": (0, 1), "options": {"mip_rel_gap": 0}}
        while True:
            used = optimize.milp(self.distances[i, j], constraints=rules, **exact).x > 0.5
            roads = sparse.coo_array((used[used], (i[used], j[used])), shape=(n, n))
            count, labels = sparse.csgraph.connected_components(roads, directed=False)
            if count == 1:
                return float(self.distances[i, j] @ used)
            inside = labels == np.arange(count)[:, None]
            most = inside.sum(axis=1) - 1
            rules.append(optimize.LinearConstraint(inside[:, i] & inside[:, j], ub=most))
