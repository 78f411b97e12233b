"""Simulated processes whose first-passage probabilities are known."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

import ce

Array = np.ndarray
Rng = np.random.Generator


def first(state: Array) -> Array:
    return state[:, 0]


def second(state: Array) -> Array:
    return state[:, 1]


@dataclass(frozen=True, kw_only=True)
class Simulated:
    """The arguments of `ce.first_passage`. A subclass gives `step` and `_kernel`."""

    start: Sequence[float]
    threshold: float
    score: Callable[[Array], Array] = first
    stop: Callable[[Array], Array] | None = None
    steps: int | None = None

    def step(self, state: Array, rng: Rng) -> Array:
        raise NotImplementedError

    def _kernel(self) -> tuple[Array, Array]:
        """Return one step's chances between the live states, the start first, and to the event."""
        raise NotImplementedError

    @cached_property
    def probability(self) -> float:
        """The true answer, by backward recursion. Nothing is subtracted, so it keeps its digits."""
        moves, hits = self._kernel()
        if self.steps is None:
            for _ in range(30):  # each round doubles the steps
                hits, moves = hits + moves @ hits, moves @ moves
            return float(hits[0])
        chances = np.zeros(len(hits))
        for _ in range(self.steps):
            chances = hits + moves @ chances
        return float(chances[0])

    def estimate(self, **options: Any) -> ce.Estimate:
        question = self.step, self.start, self.score, self.threshold, self.stop, self.steps
        return ce.first_passage(*question, progress=False, **options)


@dataclass(frozen=True, kw_only=True)
class Chain(Simulated):
    """A step is one of the `jumps`, chosen in proportion to its rate in the present state."""

    jumps: Sequence[Sequence[int]]
    rates: Callable[[Array], Sequence[Any]]

    def step(self, state: Array, rng: Rng) -> Array:
        return state + np.take(self.jumps, self.choose(self.rates(state), len(state), rng), axis=0)

    @staticmethod
    def choose(rates: Sequence[Any], n: int, rng: Rng) -> Array:
        """Return which jump each of `n` paths makes."""
        left, chosen = rng.random(n) * sum(rates), np.zeros(n, dtype=int)
        for rate in rates[:-1]:
            left -= rate
            chosen += left >= 0
        return chosen

    def _kernel(self) -> tuple[Array, Array]:
        live, hits = [tuple(self.start)], []
        moves: dict[tuple[int, int], float] = {}
        places = {live[0]: 0}
        for i, state in enumerate(live):  # the list grows as states are found
            rates = np.hstack(self.rates(np.array([state], dtype=float)))
            chances, after = rates / rates.sum(), np.add(state, self.jumps)
            there = self.score(after) >= self.threshold
            going = (chances > 0) & ~there & ~(self.stop(after) if self.stop else np.False_)
            hits.append(chances[there].sum())
            for target, chance in zip(map(tuple, after[going]), chances[going], strict=True):
                if target not in places:
                    places[target] = len(live)
                    live.append(target)
                moves[i, places[target]] = moves.get((i, places[target]), 0) + chance
        matrix = np.zeros((len(live), len(live)))
        for place, chance in moves.items():
            matrix[place] = chance
        return matrix, np.array(hits)


@dataclass(frozen=True, kw_only=True)
class Diffusion(Simulated):
    """x' = mean(x) + N(0, std^2). `floor` is where `stop` holds, or lower than any path goes."""

    mean: Callable[[Array], Array]
    std: float
    floor: float

    def step(self, state: Array, rng: Rng) -> Array:
        return self.mean(state) + self.std * rng.standard_normal(state.shape)

    def _kernel(self) -> tuple[Array, Array]:
        """The live states are Gauss-Legendre nodes, four for each standard deviation."""
        half = (self.threshold - self.floor) / 2
        nodes, weights = np.polynomial.legendre.leggauss(math.ceil(8 * half / self.std) + 20)
        x = np.append(self.start, self.floor + half * (1 + nodes))
        law = stats.norm(self.mean(x)[:, None], self.std)
        return law.pdf(x) * np.append(0, half * weights), law.sf(self.threshold)[:, 0]


def empty(state: Array) -> Array:
    return state[:, 0] <= 0


def tandem(arrival: float, services: Sequence[float] | Array, room: int, threshold: int) -> Chain:
    """Two queues in series. The second must reach the threshold before it empties."""
    return Chain(
        jumps=[(1, 0), (-1, 1), (0, -1)],
        rates=lambda x: [arrival * (x[:, 0] < room), services[0] * (x[:, 0] > 0), services[1]],
        start=(0, 1),
        score=second,
        threshold=threshold,
        stop=lambda x: x[:, 1] <= 0,
    )


SIMULATORS = {
    "queue": Chain(jumps=[[1], [-1]], rates=lambda x: [1, 2], start=[1], threshold=30, stop=empty),
    "tandem queue": tandem(3, (2, 6), room=8, threshold=8),
    "pumps": Chain(
        jumps=[[1], [-1]],
        rates=lambda x: [0.02 * (8 - x[:, 0]), 1],
        start=[1],
        threshold=7,
        stop=empty,
    ),
    "autoregression": Diffusion(
        mean=lambda x: 0.9 * x, std=1, floor=-20, start=[0], threshold=14, steps=200
    ),
    "double well": Diffusion(
        mean=lambda x: x + 0.05 * (x - x * x * x),
        std=0.04,
        floor=-1,
        start=[-0.9],
        threshold=0.9,
        stop=lambda x: x[:, 0] <= -1,
    ),
}
