"""Changes that disguise a problem and keep its answer exact."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special, stats

from benchmarks.problems.generated.base import Rng, Scored, log_uniform, size
from workflow.problems.benchmarks import normals

# Laws, each with the map that takes it to a standard normal.
MARGINALS: list[tuple[Any, Callable[[np.ndarray], np.ndarray]]] = [
    (stats.norm(2e5, 1e4), lambda x: (x - 2e5) / 1e4),
    (stats.lognorm(0.3, scale=1e-3), lambda x: np.log(x / 1e-3) / 0.3),
    (stats.expon(), lambda x: special.ndtri_exp(-x)),
    (stats.gumbel_r(), lambda x: special.ndtri_exp(-np.exp(-x))),
]


def _in_front(scored: Scored, inputs: list[Any], change: Callable[..., np.ndarray]) -> Scored:
    modes = scored.modes
    return replace(
        scored,
        inputs=inputs,
        score=lambda x: scored.score(change(x)),
        modes=modes and (lambda x: modes(change(x))),
    )


def _normal_columns(scored: Scored) -> np.ndarray:
    standard = [law.dist.name == "norm" and not law.args for law in scored.inputs]
    return np.flatnonzero(standard)


def with_idle_inputs(scored: Scored, rng: Rng) -> Scored:
    dim = len(scored.inputs)
    return _in_front(scored, scored.inputs + normals(size(rng, 1, dim)), lambda x: x[:, :dim])


def rotated(scored: Scored, rng: Rng) -> Scored:
    columns = _normal_columns(scored)
    turn = np.linalg.qr(rng.standard_normal((len(columns), len(columns))))[0]

    def change(x: np.ndarray) -> np.ndarray:
        x = x.copy()
        x[:, columns] = x[:, columns] @ turn
        return x

    return _in_front(scored, scored.inputs, change)


def with_other_marginals(scored: Scored, rng: Rng) -> Scored:
    """Give up to eight of the normal inputs other laws, which the score takes back."""
    columns = rng.permutation(_normal_columns(scored))[:8].tolist()
    chosen = {column: MARGINALS[rng.integers(len(MARGINALS))] for column in columns}

    def change(x: np.ndarray) -> np.ndarray:
        x = x.copy()
        for column, (_, to_normal) in chosen.items():
            with np.errstate(all="ignore"):
                x[:, column] = to_normal(x[:, column]).clip(-40, 40)
        return x

    inputs = [chosen[i][0] if i in chosen else law for i, law in enumerate(scored.inputs)]
    return _in_front(scored, inputs, change)


def shuffled(scored: Scored, rng: Rng) -> Scored:
    order = rng.permutation(len(scored.inputs))
    back = np.argsort(order)
    return _in_front(scored, [scored.inputs[i] for i in order], lambda x: x[:, back])


def curved(scored: Scored, rng: Rng) -> Scored:
    """Put a continuous score through an increasing function: a power of 1/2 to 3, keeping signs."""
    power, modes = log_uniform(rng, 0.5, 3), scored.modes

    def curve(values: Any, power: float = power) -> Any:
        return np.sign(values) * np.abs(values) ** power

    return replace(
        scored,
        score=lambda x: curve(scored.score(x)),
        tail=lambda t: scored.tail(curve(t, 1 / power)),
        modes=modes and (lambda x: curve(modes(x))),
        limit=scored.limit and curve(scored.limit),
    )


def disguised(scored: Scored, rng: Rng) -> Scored:
    """Make some of the changes, at random."""
    chances = {with_idle_inputs: 0.2, rotated: 0.5, with_other_marginals: 0.3, shuffled: 1}
    can_curve = not (scored.whole or scored.heavy)
    for change, chance in (chances | {curved: 0.3 * can_curve}).items():
        if rng.random() < chance:
            scored = change(scored, rng)
    return scored
