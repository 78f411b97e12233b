"""The cantilever beam of Wu et al. (2001), as the Dakota manual states it, and its true answers."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

Array = np.ndarray

# Yield stress and Young's modulus in psi; the horizontal and the vertical load in pounds.
LAWS = {
    "R": stats.norm(40_000, 2000),
    "E": stats.norm(2.9e7, 1.45e6),
    "X": stats.norm(500, 100),
    "Y": stats.norm(1000, 100),
}
LENGTH, MOST_DEFLECTION = 100, 2.2535  # inches
PUBLISHED, PUBLISHED_AREA = {"w": 2.45, "t": 3.88}, 9.52  # the lightest section, in inches
ALLOWED = float(stats.norm.sf(3))  # the probability of each mode in that design problem
MODES = {"stress": [0], "deflection": [1], "either": [0, 1]}  # columns of `usage`
NODES = np.linspace(-8, 8, 81)  # of the trapezoid rule, in standard deviations
STEP = 1e-4  # of central differences, likewise


def usage(R: Any, E: Any, X: Any, Y: Any, w: Any, t: Any) -> Array:
    """Return the stress and the tip's deflection, each over its limit."""
    stress = 6 * LENGTH / (w * t) * (Y / t + X / w)
    deflection = 4 * LENGTH**3 / (E * w * t) * np.hypot(Y / t**2, X / w**2)
    return np.column_stack([stress / R, deflection / MOST_DEFLECTION])


def section(area: float, shape: float) -> dict[str, float]:
    """Return the width and thickness that have this area, and this ratio t / w."""
    return {"w": math.sqrt(area / shape), "t": math.sqrt(area * shape)}


def area_needed(shape: float, **inputs: Array) -> Array:
    """Return the area at which each mode reaches its limit, for a section of this shape."""
    return usage(**inputs, **section(1, shape)) ** [2 / 3, 1 / 2]


def true_probability(
    mode: str, sides: Mapping[str, float], laws: Mapping[str, Any] = LAWS
) -> float:
    """Integrate over the two loads. Given them, each mode needs a low R or a low E alone."""
    x, y = np.meshgrid(*(laws[load].mean() + laws[load].std() * NODES for load in "XY"))
    least = usage(1, 1, x.ravel(), y.ravel(), **sides)
    holds = np.array([laws["R"].logsf(least[:, 0]), laws["E"].logsf(least[:, 1])])
    weights = np.outer(*[stats.norm.pdf(NODES)] * 2).ravel()
    return float(np.average(-np.expm1(holds[MODES[mode]].sum(axis=0)), weights=weights))


def true_area(mode: str, shape: float) -> float:
    """Return the area at which the mode has the allowed probability."""
    return optimize.brentq(
        lambda area: math.log(true_probability(mode, section(area, shape)) / ALLOWED), 8, 12
    )


def true_sensitivity(name: str) -> float:
    """Return d log P / d log std of one input, for either mode of the published section."""
    mean, std = LAWS[name].mean(), LAWS[name].std()
    moved = (LAWS | {name: stats.norm(mean, std * math.exp(step))} for step in (STEP, -STEP))
    up, down = (true_probability("either", PUBLISHED, laws) for laws in moved)
    return math.log(up / down) / (2 * STEP)


def true_design_point(mode: str) -> pd.Series:
    """Return one mode's point nearest the origin, in standard deviations, as FORM finds it."""
    means, stds = np.transpose([(law.mean(), law.std()) for law in LAWS.values()])
    limit = optimize.NonlinearConstraint(
        lambda u: usage(*(means + stds * u), **PUBLISHED)[0, MODES[mode]], 1, 1
    )
    found = optimize.minimize(lambda u: u @ u, np.zeros(len(LAWS)), constraints=limit, tol=1e-12)
    return pd.Series(found.x, list(LAWS))
