"""The search for a proposal: splitting, then scouts, then rounds of cross-entropy."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ce.blackbox.components import EVEN_COLUMNS, nominal
from ce.blackbox.scouting import scout
from ce.blackbox.selection import Sample, Survey, blend, defended, select, tuned
from ce.blackbox.space import Space
from ce.blackbox.splitting import RARITY, Mover, inflation, split
from ce.blackbox.targets import Event, Mean
from ce.families import Mixture
from ce.methods.levels import next_level
from ce.score import Score
from ce.types import Array
from ce.weights import effective_size, log_sum, normalize

# Shares of the planned budget.
LEVEL, SPLITTING, SCOUTS, CLIMB_ROUND, ROUND, WHOLE_SEARCH = 0.03, 0.3, 0.06, 0.015, 0.06, 0.7
MOST_LEVELS = 9  # beyond them, rounds of cross-entropy climb faster
COMMON = 0.3  # a target this easy needs no importance sampling


@dataclass
class Search:
    """Spends at most `WHOLE_SEARCH` of `budget` to find a proposal for the target."""

    score: Score
    space: Space
    target: Event
    budget: int
    rng: np.random.Generator
    history: list[dict[str, Any]] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    log_splitting: float = math.nan  # the splitting stage's own estimate, if it arrived
    _recent: deque[tuple[Array, Array]] = field(default_factory=deque)

    def run(self) -> Mixture:
        """Return the proposal for the last stage."""
        size = 7 * round(max(LEVEL * self.budget, min(0.07 * self.budget, 200)) / 7)
        levels = min(int(SPLITTING * self.budget / size), MOST_LEVELS)
        population = split(
            lambda u: self._evaluate(self.space.from_normals(u)),
            self.target,
            Mover(self.space.dim, self.rng),
            size,
            levels,
        )
        self.history += [{"stage": "splitting"} | row for row in population.history]
        log_terms, d = population.log_terms(self.target), self.space.dim
        if population.arrived:
            self.log_splitting = float(log_sum(log_terms))
        else:
            heights = self.target.height(population.scores)
            top = heights >= next_level(heights[-size:], math.ceil(2 * RARITY * size))
            log_terms = np.where(top, population.log_weights, -np.inf)
        weights = normalize(log_terms)
        if population.arrived and len(weights) == size <= effective_size(weights) / COMMON:
            plain = Mixture([nominal(self.space, EVEN_COLUMNS)])
            scouts = self._scout(plain, self.log_splitting)
            return plain if scouts is None else self._refine(plain, scouts)
        u, weights = population.u[weights > 1e-12], weights[weights > 1e-12]
        sample = Sample(self.space.from_normals(u[:, :d]), weights, inflation(u[:, d:], weights))
        main, log_estimate = select(self.space, sample, self._survey()), self.log_splitting
        if not population.arrived:
            main, log_estimate = self._climb(main)
        scouts = self._scout(defended(main), log_estimate)
        if log_estimate > -np.inf:
            return self._refine(main, scouts)
        if scouts is not None:
            return self._refine(scouts, None)
        best = self.score.sign * self.score.best
        self.doubts.append(
            f"The search did not find the target: the best score reached was {best:.6g}. Check "
            "the threshold and the tail, use a score that changes by degrees, or raise the budget."
        )
        return self._guarded(defended(main, 0.5), None)

    def _climb(self, main: Mixture) -> tuple[Mixture, float]:
        """Refit to ever higher levels. Return the fit, and the log estimate if it arrived."""
        n = self._round_size(CLIMB_ROUND)
        elite, level, idle = max(n // 10, 8), -np.inf, 0
        while idle < 3 and self._affords(n + (SCOUTS + ROUND) * self.budget):
            proposal = blend((0.6, defended(main, 0.4)), (0.4, defended(main, 1, stretch=1.25)))
            z, scores, log_weights = self._draw(proposal, n)
            log_terms, heights = (
                log_weights + self.target.log_gain(scores),
                self.target.height(scores),
            )
            arrived = np.count_nonzero(log_terms > -np.inf) >= elite
            if not arrived:
                new = next_level(heights, elite)
                idle, level = 0 if new > level else idle + 1, max(new, level)
                log_terms = np.where(heights >= new, log_weights, -np.inf)
            self._record("climb", self.target.threshold if arrived else new, log_terms)
            sample = _flattened(z, log_terms, elite / 2)
            main = select(self.space, sample, self._survey())
            if arrived and (not isinstance(self.target, Mean) or self._settled(log_terms)):
                return main, float(log_sum(log_terms))
        return main, -np.inf

    def _refine(self, main: Mixture, scouts: Mixture | None) -> Mixture:
        """Refit to the target itself, until two rounds have had even enough weights."""
        n, pool, settled = self._round_size(ROUND), [], 0
        while settled < 2 and self._affords(n):
            proposal = _evened(defended(main, 0.35))
            if scouts is not None:
                share = 0.15 if pool else 0.35
                proposal = blend((1 - share, proposal), (share, _evened(defended(scouts, 0.6))))
            z, scores, log_weights = self._draw(proposal, n)
            log_terms = log_weights + self.target.log_gain(scores)
            self._record("refinement", self.target.threshold, log_terms)
            if log_terms.max() == -np.inf:
                main = defended(main, 1, stretch=1.1)
                continue
            settled += self._settled(log_terms)
            latest = _flattened(z, log_terms, 0.02 * n + 5 + self.space.dim / 10)
            pool = [*pool[-1:], latest]
            # Each round counts by its effective size.
            weights = np.concatenate([s.weights * s.size for s in pool])
            sample = Sample(np.concatenate([s.z for s in pool]), weights)
            main = select(self.space, sample, self._survey(), steps=2 * (settled == 2))
        if not pool:
            return self._guarded(defended(main, 0.5), scouts)
        return self._guarded(tuned(defended(main, 0.3), sample, kept=0.4), scouts)

    def _scout(self, proposal: Mixture, log_estimate: float) -> Mixture | None:
        def tolerant(z: Array) -> Array:
            with np.errstate(all="ignore"):  # the model may be undefined this far out
                return self.score(z, allow_nan=True)

        budget = int(SCOUTS * self.budget)
        found = scout(tolerant, self.space, self.target, proposal, log_estimate, budget, self.rng)
        return None if found is None else select(self.space, found, None)

    def _guarded(self, proposal: Mixture, scouts: Mixture | None) -> Mixture:
        """Add the nominal law, which bounds every weight by 100, and what the scouts found."""
        guards = [(0.01, Mixture([nominal(self.space)]))]
        if scouts is not None:
            guards.append((0.04, _evened(defended(scouts, 1))))
        return blend((1 - sum(share for share, _ in guards), proposal), *guards)

    def _settled(self, log_terms: Array) -> bool:
        return effective_size(normalize(log_terms)) >= 0.02 * len(log_terms) + 3

    def _round_size(self, share: float) -> int:
        return int(max(share * self.budget, min(0.08 * self.budget, 150 + 1.5 * self.space.dim)))

    def _affords(self, evaluations: float) -> bool:
        return self.score.evaluations + evaluations <= WHOLE_SEARCH * self.budget

    def _draw(self, proposal: Mixture, n: int) -> tuple[Array, Array, Array]:
        z = proposal._sample(n, self.rng)
        scores, log_weights = self._evaluate(z), -proposal._logpdf(z) - math.log(n)
        self.target.aim(scores, log_weights)
        return z, scores, log_weights

    def _evaluate(self, z: Array) -> Array:
        scores = self.score(z)
        if isinstance(self.target, Mean):
            self.target.log_gain(np.abs(scores))  # which refuses an infinite value
        self._recent.append((z, scores))
        wanted = LEVEL * self.budget + 3 * self.space.dim
        while sum(len(s) for _, s in self._recent) - len(self._recent[0][1]) >= wanted:
            self._recent.popleft()
        return scores

    def _survey(self) -> Survey:
        z, scores = map(np.concatenate, zip(*self._recent, strict=True))
        return Survey(self.space.to_normals(z), self.target.height(scores))

    def _record(self, stage: str, level: float, log_terms: Array) -> None:
        size = effective_size(normalize(log_terms)) if log_terms.max() > -np.inf else 0
        row = {"level": level, "log_probability": float(log_sum(log_terms)), "effective_size": size}
        self.history.append({"stage": stage} | row)


def _flattened(z: Array, log_terms: Array, size: float) -> Sample:
    """Return the points that count, with weights raised to a power that keeps this many effective."""
    rows = np.flatnonzero(log_terms > -np.inf)
    for power in 0.7 ** np.arange(40):
        weights = normalize(power * log_terms[rows])
        if effective_size(weights) >= min(size, len(rows) / 2):
            break
    return Sample(z[rows], weights).part(weights > 1e-9 * weights.max())


def _evened(mixture: Mixture) -> Mixture:
    """Give the small components more draws, so that the next fit sees them well."""
    return Mixture(mixture.components, mixture.shares**0.6)
