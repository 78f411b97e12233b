"""True answers for processes and networks, by recursions that draw nothing."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

CELLS = 400  # of the coarser grid; with the finer one the answer is right to about 1e-4


def passage(
    tail: Callable[[np.ndarray, np.ndarray], np.ndarray],
    steps: int,
    floor: float,
    barrier: float,
    *,
    two_sided: bool = False,
) -> float:
    """Return the chance that a Markov process from 0 reaches the barrier within so many steps.

    `tail(x, y)` is the chance that a step from x ends at or above y. A path that falls to the
    floor is held there, as in a queue, or if `two_sided` has crossed too. The law of the
    surviving paths is carried on two grids, whose answers are extrapolated (Richardson).
    """

    def on_grid(cells: int) -> float:
        edges = np.linspace(floor, barrier, cells + 1)
        states = np.concatenate([[floor], (edges[1:] + edges[:-1]) / 2, [0]])
        above = tail(states[:, None], edges)
        below = 1 - above[:, :1]
        moves = np.hstack([below * (not two_sided), -np.diff(above), 0 * below])
        exits = above[:, -1] + two_sided * below[:, 0]
        masses, crossed = np.eye(len(states))[-1], 0.0
        for _ in range(steps):
            masses, crossed = masses @ moves, crossed + masses @ exits
        return crossed

    return float(on_grid(2 * CELLS) ** (4 / 3) / on_grid(CELLS) ** (1 / 3))


def run_of_ones(chances: Sequence[float], length: int) -> float:
    """Return the chance that independent trials have this many successes in a row."""
    runs, found = np.eye(length)[0], 0.0
    for chance in chances:
        found += chance * runs[-1]
        runs = np.append((1 - chance) * runs.sum(), chance * runs[:-1])
    return float(found)


def connection(links: Sequence[tuple[int, int]], chances: Sequence[float]) -> tuple[float, float]:
    """Return the chances that nodes 0 and 1 are joined, and are not, if each link has its chance.

    A state is the partition of the nodes that later links still touch.
    """
    states: dict[frozenset, float] = {frozenset(): 1.0}
    for i, (link, chance) in enumerate(zip(links, chances, strict=True)):
        live, following = {0, 1}.union(*links[i + 1 :]), defaultdict[frozenset, float](float)
        for state, mass in states.items():
            touched = {part for part in state if part.intersection(link)}
            merged = state - touched | {frozenset(link).union(*touched)}
            for parts, share in ((merged, chance), (state, 1 - chance)):
                following[frozenset(p & live for p in parts if len(p & live) > 1)] += mass * share
        states = following
    joined, apart = (
        sum(mass for state, mass in states.items() if bool(state) is side) for side in (True, False)
    )
    return joined, apart


def crowded_window(chances: Sequence[float], width: int, count: int) -> float:
    """Return the chance that some `width` independent trials in a row have `count` successes."""
    states: dict[tuple[int, ...], float] = {(0,) * width: 1.0}
    found = 0.0
    for chance in chances:
        following = defaultdict[tuple[int, ...], float](float)
        for state, mass in states.items():
            following[*state[1:], 0] += mass * (1 - chance)
            following[*state[1:], 1] += mass * chance
        states = {state: mass for state, mass in following.items() if sum(state) < count}
        found += sum(mass for state, mass in following.items() if state not in states)
    return found


def compound_tail(count: Any, term: Any, most: int, threshold: float) -> float:
    """Return the tail of a sum of min(count, most) positive terms, by convolution on two grids."""

    def on_grid(cells: int) -> float:
        edges = (np.arange(cells + 1) - 0.5) * threshold / (cells - 0.5)
        masses, leaps = -np.diff(term.sf(edges)), term.sf(edges[:0:-1])
        below, passed = np.eye(1, cells)[0], 0.0
        for k in range(most):
            passed += count.sf(k) * below @ leaps
            below = np.convolve(below, masses)[:cells]
        return passed

    return float(on_grid(8 * CELLS) ** (4 / 3) / on_grid(4 * CELLS) ** (1 / 3))
