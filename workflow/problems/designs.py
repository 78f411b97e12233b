"""Three constrained design problems of engineering, with their published optima.

They are in the usual forms, as in Cagnina, Esquivel and Coello Coello (2008). Each function takes
the design's coordinates as arguments, and each limit holds where it is at most 0.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, OptimizeResult

import ce

Array = np.ndarray
PLATE = 0.0625  # inches; the vessel's two thicknesses are whole multiples of it


@dataclass(frozen=True)
class Design:
    cost: Callable[..., Array]
    limits: Callable[..., list[Array]]
    bounds: Sequence[tuple[float, float]]
    published: float
    integrality: bool | Sequence[bool] = False

    def solve(self, **options: Any) -> OptimizeResult:
        """Return what `ce.minimize` finds."""
        return ce.minimize(
            lambda x: self.cost(*x.T),
            self.bounds,
            constraints=NonlinearConstraint(lambda x: self.limits(*x), -np.inf, 0),
            integrality=self.integrality,
            progress=False,
            **options,
        )


def _beam_cost(weld: Array, length: Array, height: Array, width: Array) -> Array:
    return 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)


def _beam_limits(weld: Array, length: Array, height: Array, width: Array) -> list[Array]:
    load, span, young, rigidity = 6000, 14, 30e6, 12e6
    reach = (weld + height) / 2
    radius = np.hypot(length / 2, reach)
    inertia = 2 * 2**0.5 * weld * length * (length**2 / 12 + reach**2)
    direct, torsion = load / (2**0.5 * weld * length), load * (span + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    buckling = 4.013 * young * height * width**3 / (6 * span**2)
    buckling *= 1 - height / (2 * span) * (young / (4 * rigidity)) ** 0.5
    return [
        shear - 13_600,
        6 * load * span / (width * height**2) - 30_000,  # bending stress
        4 * load * span**3 / (young * height**3 * width) - 0.25,  # deflection
        load - buckling,
        weld - width,
        0.125 - weld,
        0.10471 * weld**2 + 0.04811 * height * width * (14 + length) - 5,
    ]


def _vessel_cost(shell: Array, head: Array, radius: Array, length: Array) -> Array:
    shell, head = PLATE * shell, PLATE * head
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + shell**2 * (3.1661 * length + 19.84 * radius)


def _vessel_limits(shell: Array, head: Array, radius: Array, length: Array) -> list[Array]:
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return [0.0193 * radius - PLATE * shell, 0.00954 * radius - PLATE * head, 1_296_000 - volume]


def _spring_weight(wire: Array, coil: Array, turns: Array) -> Array:
    return (turns + 2) * coil * wire**2


def _spring_limits(wire: Array, coil: Array, turns: Array) -> list[Array]:
    shear = (4 * coil - wire) * coil / (12_566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    return [
        1 - coil**3 * turns / (71_785 * wire**4),  # deflection
        shear - 1,
        1 - 140.45 * wire / (coil**2 * turns),  # surge frequency
        (coil + wire) / 1.5 - 1,
    ]


DESIGNS = {
    "welded beam": Design(
        _beam_cost, _beam_limits, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852
    ),
    "pressure vessel": Design(
        _vessel_cost,
        _vessel_limits,
        [(1, 99), (1, 99), (10, 200), (10, 200)],
        6059.714335,
        integrality=[True, True, False, False],
    ),
    "spring": Design(_spring_weight, _spring_limits, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.012665),
}
