"""Moving a batch of paths until each reaches a level or ends."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from ce.calling import Workers
from ce.calling.process import Process
from ce.types import Array

# Paths that run longer than planned are thinned in the last third of the steps allowed, so that
# they can end. But a share and a number of them are always left, to show if they never do.
RESERVE, LEAST_SHARE, FEWEST_LEFT = 1 / 3, 1 / 64, 30
# The size of a task does not depend on the workers, so that the result does not either.
BATCH, BATCH_ONE_BY_ONE, MOST_TASKS = 16_384, 4, 64
TRIAL_PATHS, TRIAL_STEPS = 128, 8  # show a change in 0.3% of the steps 19 times in 20


class Paths(NamedTuple):
    """Where some paths are now. `rows` are their places in the batch that set out."""

    states: Array
    scores: Array
    times: Array
    rows: Array

    def take(self, chosen: Array) -> Self:
        return type(self)(*(column.take(chosen, axis=0) for column in self))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts, strict=True)))


class Roulette(NamedTuple):
    """Russian roulette, for paths that fall back or take long.

    A path's depth is the most `floors` that it has been seen below. It lives with the chance
    `survival[depth] * exp(-rate * steps)`, and its weight is divided by that.
    """

    floors: Array
    survival: Array
    rate: float = 0.0

    @property
    def plays(self) -> bool:
        return self.rate > 0 or self.survival[-1] < 1


class Leg(NamedTuple):
    """A record, for planning, of the steps between two rounds of roulette. Arrays go by depth."""

    age: int  # the steps that each path had taken before
    arrivals: Array
    steps: Array
    unthinned: Array  # what the steps would have been with no roulette


class Stage(NamedTuple):
    """What became of paths that set out for a level."""

    start_times: Array
    arrived: Paths
    weights: Array  # of those that arrived
    evaluations: int
    unfinished: int  # paths that were still going when the steps allowed ran out
    legs: list[Leg]  # this and each path's highest score are only for a stage that was watched
    highest: Array

    @property
    def durations(self) -> Array:
        return self.arrived.times - self.start_times[self.arrived.rows]

    @property
    def passed(self) -> float:
        """The share of the paths that were at the level already."""
        return np.count_nonzero(self.durations == 0) / len(self.start_times)


class _Game:
    """Roulette on one batch: each path's depth, and the chance that it had to live so far."""

    def __init__(self, roulette: Roulette, n: int) -> None:
        self.roulette, self.scarcity = roulette, 1.0
        self.depths, self.chances = np.zeros(n, dtype=int), np.ones(n)

    def play(self, paths: Paths, age: int, spare: float, rng: np.random.Generator) -> Paths:
        """Return the paths that live. `spare` is the share of the steps allowed that is left."""
        (floors, survival, rate), rows = self.roulette, paths.rows
        least = max(LEAST_SHARE, self.scarcity * FEWEST_LEFT / max(len(rows), 1))
        self.scarcity = min(self.scarcity, max((max(spare, 0) / RESERVE) ** 2, least))
        below = len(floors) - floors.searchsorted(paths.scores, "right")
        self.depths[rows] = depths = np.maximum(self.depths[rows], below)
        chances = survival[depths] * (self.scarcity * math.exp(-rate * age))
        lives = rng.random(len(rows)) * self.chances[rows] < chances
        self.chances[rows] = chances
        return paths.take(lives.nonzero()[0])

    def leg(self, age: int, arrived: Array, rows: Array, taken: Array) -> Leg:
        parts = (arrived, None), (rows, taken), (rows, taken / self.chances[rows])
        count = len(self.roulette.survival)
        return Leg(age, *(np.bincount(self.depths[own], w, count) for own, w in parts))


@dataclass
class Simulator:
    """Runs the process on the workers, and counts its steps. `report` hears of them."""

    process: Process
    threshold: float
    workers: Workers
    report: Callable[[int], object]
    rng: np.random.Generator
    evaluations: int = 0

    def start(self) -> Paths:
        states, zero = self.process.start, np.zeros(1, dtype=int)
        return Paths(states, self.process.score(states), zero, zero)

    def confirm_workers(self) -> None:
        """Refuse workers in which the first steps from one seed are not those of this process."""
        count = TRIAL_PATHS if self.process.vectorized else BATCH_ONE_BY_ONE
        paths = self.start().take(np.zeros(count, dtype=int))
        trial = partial(_summaries, self.process, self.threshold, paths)
        self.workers.confirm(trial, np.zeros((1, 1), dtype=int))

    def advance(
        self,
        paths: Paths,
        level: float,
        roulette: Roulette,
        allowed: float,
        watch: bool,
        horizon: float = math.inf,
    ) -> Stage:
        """Move each path until it is at or above `level`, or ends, or has taken `horizon` steps.

        They move in legs that double in length, with roulette between, for `allowed` steps in all.
        """
        n, before, start_times = len(paths.times), self.evaluations, paths.times
        paths, there = paths._replace(rows=np.arange(n)), paths.scores >= level
        arrived, weights = [paths.take(there.nonzero()[0])], [np.ones(there.sum())]
        highest, legs = paths.scores.astype(float) if watch else np.empty(0), []
        paths = paths.take((~there).nonzero()[0]) if there.any() else paths

        game, age, left = _Game(roulette, n), 0, allowed
        first_leg = 1 if watch or roulette.plays else math.inf
        while 0 < len(rows := paths.rows) <= left and age < horizon:
            span = math.ceil(min(max(age, first_leg), horizon - age, left / len(rows) / 2))
            done, paths, taken, top = self._move(paths, level, span, watch)
            arrived.append(done)
            weights.append(1 / game.chances[done.rows])
            if watch:
                highest[rows] = np.maximum(highest[rows], top)
                legs.append(game.leg(age, done.rows, rows, taken))
            age, left = age + span, allowed - (self.evaluations - before)
            paths = game.play(paths, age, (left - len(paths.rows)) / allowed, self.rng)
        ends = Paths.join(arrived), np.concatenate(weights)
        return Stage(start_times, *ends, self.evaluations - before, len(rows), legs, highest)

    def _move(
        self, paths: Paths, level: float, span: int, watch: bool
    ) -> tuple[Paths, Paths, Array, Array]:
        """Share the paths out as tasks for `_walk`, and join what those return."""
        n = len(paths.rows)
        size = max(BATCH if self.process.vectorized else BATCH_ONE_BY_ONE, -(-n // MOST_TASKS))
        parts = [Paths(*(column[i : i + size] for column in paths)) for i in range(0, n, size)]
        seeds = self.rng.integers(2**63, size=len(parts))
        shared = self.process, level, self.threshold, span, watch
        results = self.workers.map(
            _walk, ((*shared, *own) for own in zip(parts, seeds, strict=True))
        )
        arrived, going, spent, taken, top = zip(*results, strict=True)
        self.evaluations += sum(spent)
        self.report(sum(spent))
        return Paths.join(arrived), Paths.join(going), np.concatenate(taken), np.concatenate(top)


def _summaries(process: Process, goal: float, paths: Paths, seeds: Array) -> Array:
    """Return a row for each seed: the steps of a short walk, and sums of its states and scores."""
    rows = []
    for (seed,) in seeds:
        arrived, going, spent, *_ = _walk(process, goal, goal, TRIAL_STEPS, False, paths, seed)
        ends = Paths.join([arrived, going])
        rows.append([spent, *(np.arcsinh(own.clip(-1e300, 1e300)).sum() for own in ends[:2])])
    return np.array(rows)


def _walk(
    process: Process, level: float, goal: float, span: int, watch: bool, paths: Paths, seed: int
) -> tuple[Paths, Paths, int, Array, Array]:
    """Take up to `span` steps. Return the paths that arrived, those still going, and the steps.

    With `watch`, each path's steps and its highest score follow.
    """
    rng, states, live = np.random.default_rng(seed), paths.states.copy(), np.arange(len(paths.rows))
    arrived: list[Paths] = []
    spent = 0
    taken, top = np.zeros(len(live) * watch), np.full(len(live) * watch, -np.inf)
    least_left = process.deadline - paths.times.max()

    def now(chosen: Array) -> Paths:
        own = live[chosen]
        return Paths(
            states.take(chosen, 0), scores[chosen], paths.times[own] + age, paths.rows[own]
        )

    for age in range(1, span + 1):
        states, spent = process.step(states, rng), spent + len(live)
        scores, ended = process.score(states), process.stop(states)
        if age >= least_left:
            ended = ended | (paths.times[live] + age >= process.deadline)
        high = scores >= level
        done, going = high.nonzero()[0], (~(high | ended)).nonzero()[0]
        if level < goal:  # only at the threshold does a path count in the step that ends it
            done = done[~ended[done] | (scores[done] >= goal)]
        if watch:
            counted = np.where(ended & (scores < goal), -np.inf, scores)
            taken[live], top[live] = age, np.maximum(top[live], counted)
        if len(done) or not arrived:
            arrived.append(now(done))
        if age == span or not len(going):
            break
        states, live = states.take(going, axis=0), live.take(going)
    return Paths.join(arrived), now(going), spent, taken, top
