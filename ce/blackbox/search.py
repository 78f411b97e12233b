"""The search for a proposal: splitting, then scouts, then rounds of cross-entropy."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ce.blackbox.chains import Chains, Mover
from ce.blackbox.components import EVEN_COLUMNS, nominal
from ce.blackbox.sample import NEGLECTED, Sample
from ce.blackbox.scouting import scout
from ce.blackbox.selection import Survey, blend, defended, select, tuned
from ce.blackbox.space import Space
from ce.blackbox.splitting import RARITY, split
from ce.blackbox.targets import Event, Mean
from ce.families import Mixture
from ce.methods.levels import next_level
from ce.score import Score
from ce.types import Array
from ce.weights import effective_size, log_sum, normalize

# Shares of the planned budget.
LEVEL, SPLITTING, SCOUTS, CLIMB_ROUND, ROUND, WHOLE_SEARCH = 0.03, 0.3, 0.06, 0.015, 0.06, 0.75
LONGEST_SPLITTING = 0.45  # for a target in sight: its draws are worth more than the climb saves
MOST_LEVELS = 9  # beyond them, rounds of cross-entropy climb faster
FEW_INPUTS = 6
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
    witnesses: Chains | None = None  # and its draws from the target
    _mover: Mover = field(init=False)
    _recent: deque[tuple[Array, Array]] = field(default_factory=deque)

    def run(self) -> Mixture:
        """Return the proposal for the last stage."""
        size = 7 * round(max(LEVEL * self.budget, min(0.07 * self.budget, 200)) / 7)
        levels = min(int(SPLITTING * self.budget / size), MOST_LEVELS)
        most = int(LONGEST_SPLITTING * min(self.budget / size, 1 / LEVEL))
        self._mover = Mover(self.space.dim, self.rng)
        population = split(self._evaluate_normals, self.target, self._mover, size, levels, most)
        self.history += [{"stage": "splitting"} | row for row in population.history]
        log_gains = self.target.log_gain(population.scores)
        if not population.arrived:
            heights = self.target.height(population.scores)
            level = next_level(heights[-size:], math.ceil(2 * RARITY * size))
            log_gains = np.where(heights >= level, 0, -np.inf)
        weights = normalize(population.log_weights + log_gains)
        rows = np.flatnonzero(weights > 1e-12)
        chains = Chains(self.space, population.u[rows], weights[rows], log_gains[rows])
        if population.arrived:
            self.log_splitting = float(log_sum(population.log_weights + log_gains))
            self.witnesses = chains
            if len(weights) == size <= effective_size(weights) / COMMON:
                plain = Mixture([nominal(self.space, EVEN_COLUMNS)])
                found = self._scout(plain, self.log_splitting)
                return self._refine(plain, select(self.space, found.sample)) if found else plain
        main = select(self.space, chains.sample, self._survey())
        if self.witnesses and len(main.shares) > 1 and chains.sample.size < 2 * self.space.dim:
            # Several regions, each known from too few points.
            self.witnesses = chains.moved(self._log_gain, self._mover, self._round_size(ROUND))
            main = select(self.space, self.witnesses.sample, self._survey())
        main, arrived = (main, True) if population.arrived else self._climb(main)
        if arrived:
            return self._refine(main)
        self.witnesses = self._scout(main, -np.inf)
        if self.witnesses:
            return self._refine(select(self.space, self.witnesses.sample))
        self.doubts.append(self.target.not_found(self.score.sign * self.score.best))
        return self._guarded(defended(main, 0.5))

    def _climb(self, main: Mixture) -> tuple[Mixture, bool]:
        """Refit to ever higher levels. Return the fit, and whether it arrived."""
        n = self._round_size(CLIMB_ROUND)
        elite, level, idle, stride = max(n // 10, 8), -np.inf, 0, 0.25
        while idle < 3 and self._affords(n + (SCOUTS + ROUND) * self.budget):
            proposal = blend((0.6, defended(main, 0.4)), (0.4, defended(main, 1, 1 + stride)))
            z, scores, log_weights = self._draw(proposal, n)
            log_gains, heights = self.target.log_gain(scores), self.target.height(scores)
            arrived = np.count_nonzero(log_gains > -np.inf) >= elite
            if not arrived:
                new = next_level(heights, elite)
                if 0 < (left := self.target.threshold - new) < 1.5 * (new - level) < np.inf:
                    stride *= left / (1.5 * (new - level))  # so as not to overshoot
                idle, level = 0 if new > level else idle + 1, max(new, level)
                log_gains = np.where(heights >= new, 0, -np.inf)
            even = self._record("climb", None if arrived else new, log_weights + log_gains)
            sample = Sample.flattened(z, log_weights, log_gains, elite / 2)
            main = select(self.space, replace(sample, inflation=1), self._survey())
            if arrived and (even or not isinstance(self.target, Mean)):
                return main, True
        return main, False

    def _refine(self, main: Mixture, scouts: Mixture | None = None) -> Mixture:
        """Refit to the target itself, until two rounds have had even enough weights."""
        n, wanted, scouted = self._round_size(ROUND), 2, scouts is not None
        rounds: list[Sample] = []
        patch: Mixture | None = None
        sample, even = None, True
        while wanted > 0 and self._affords(n):
            proposal = blend(
                (0.6, _evened(defended(main, 0.35))),
                (0.25, scouts and _evened(defended(scouts, 0.6))),
                (0.15, patch and defended(patch, 1)),
                (0.1, None if even else defended(main, 1, stretch=0.88)),  # in case it overshot
            )
            z, scores, log_weights = self._draw(proposal, n)
            log_gains = self.target.log_gain(scores)
            even = self._record("refinement", None, log_weights + log_gains)
            log_estimate, wanted = float(log_sum(log_weights + log_gains)), wanted - even
            if log_estimate > -np.inf:
                least = 0.02 * n + 5 + self.space.dim / 10
                rounds = [*rounds[-1:], Sample.flattened(z, log_weights, log_gains, least)]
            if not even and self.witnesses and self._affords(2 * n):
                # Where weights are too uneven to learn from, Markov moves give draws without any.
                self.witnesses = self.witnesses.moved(self._log_gain, self._mover, n)
            if not rounds and not self.witnesses:
                continue
            sample = Sample.pooled(rounds + ([self.witnesses.sample] if self.witnesses else []))
            known = log_estimate if even else -np.inf
            main = select(self.space, sample, self._survey(), known, steps=2 * (wanted == 0))
            lost = sample.beyond(defended(main), known + NEGLECTED, 0.001) if even else None
            patch = select(self.space, lost, self._survey()) if lost else None
            last_chance = not scouted and not self._affords(SCOUTS * self.budget + 2 * n)
            can_look = log_estimate > -np.inf and self._affords(SCOUTS * self.budget)
            if not (can_look and (even or last_chance)):
                continue
            limit = log_estimate + math.log(n)
            found = None if last_chance else self._strays(main, rounds[-1], limit)
            unseen = found is not None
            if found is None and not scouted:
                covered = defended(blend((0.9, main), (0.1, patch)))
                found, scouted = self._scout(covered, log_estimate), True
                unseen = bool(found and found.sample.beyond(defended(main), limit, 0.3))
            if found is None:
                continue
            if unseen and self.space.dim > FEW_INPUTS and self._affords(1.5 * n):
                # A rough fit to a new region would draw nothing of weight there. Start again.
                found = found.moved(self._log_gain, self._mover, n // 2)
                self.witnesses = self.witnesses.joined(found) if self.witnesses else found
                rounds, wanted, scouted = [], 2, False
                new = select(self.space, found.sample, self._survey())
            else:
                new = select(self.space, found.sample)
            scouts = blend((0.3, scouts), (0.7, new))
        proposal = blend((0.95, defended(main, 0.35)), (0.05, patch and defended(patch, 1)))
        return self._guarded(tuned(proposal, sample, kept=0.5) if sample else proposal, scouts)

    def _strays(self, main: Mixture, drawn: Sample, log_limit: float) -> Chains | None:
        """Return the witnesses that the proposal would never draw, if there are many.

        A component fitted to a few witnesses alone suits them, but draws nothing of weight.
        """
        w = self.witnesses
        if w is None or self.space.dim <= FEW_INPUTS:
            return None
        labels = [main._joint(sample.z).argmax(axis=0) for sample in (w.sample, drawn)]
        witnessed, confirmed = (
            np.bincount(own, sample.weights / sample.weights.sum(), len(main.shares))
            for own, sample in zip(labels, (w.sample, drawn), strict=True)
        )
        beyond = w.log_gains - defended(main)._logpdf(w.sample.z) > log_limit
        weights = w.sample.weights * (beyond | (confirmed < 0.1 * witnessed)[labels[0]])
        rows = np.flatnonzero(weights)
        if weights.sum() < 0.004:
            return None
        return Chains(self.space, w.u[rows], weights[rows], w.log_gains[rows])

    def _scout(self, proposal: Mixture, log_estimate: float) -> Chains | None:
        def tolerant(z: Array) -> Array:
            with np.errstate(all="ignore"):  # the model may be undefined this far out
                scores = self.score(z, allow_nan=True)
            overflowed = isinstance(self.target, Mean) & (scores == np.inf)
            return np.where(overflowed, -np.inf, scores)

        budget = int(SCOUTS * self.budget)
        return scout(tolerant, self.space, self.target, proposal, log_estimate, budget, self.rng)

    def _guarded(self, proposal: Mixture, scouts: Mixture | None = None) -> Mixture:
        """Add the nominal law, which bounds every weight by 100, and what the scouts found."""
        found = scouts and _evened(defended(scouts, 1))
        return blend((0.95, proposal), (0.04, found), (0.01, Mixture([nominal(self.space)])))

    def _round_size(self, share: float) -> int:
        return int(max(share * self.budget, min(0.08 * self.budget, 150 + 1.5 * self.space.dim)))

    def _affords(self, evaluations: float) -> bool:
        return self.score.evaluations + evaluations <= WHOLE_SEARCH * self.budget

    def _draw(self, proposal: Mixture, n: int) -> tuple[Array, Array, Array]:
        z = proposal._sample(n, self.rng)
        scores, log_weights = self._evaluate(z), -proposal._logpdf(z) - math.log(n)
        self.target.aim(scores, log_weights)
        return z, scores, log_weights

    def _log_gain(self, u: Array) -> Array:
        return self.target.log_gain(self._evaluate_normals(u))

    def _evaluate_normals(self, u: Array) -> Array:
        return self._evaluate(self.space.from_normals(u))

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

    def _record(self, stage: str, level: float | None, log_terms: Array) -> bool:
        """Add a round to the history, and tell whether its weights were even enough to trust."""
        size = effective_size(normalize(log_terms)) if log_terms.max() > -np.inf else 0
        row = {"stage": stage, "level": self.target.threshold if level is None else level}
        self.history.append(row | {"log_probability": log_sum(log_terms), "effective_size": size})
        return size >= 0.02 * len(log_terms) + 3


def _evened(mixture: Mixture) -> Mixture:
    """Give the small components more draws, so that the next fit sees them well."""
    return Mixture(mixture.components, mixture.shares**0.5)
