"""The search by wide draws: find points of the event outside the known regions, and add theirs.

It does not follow the score's slope from the origin, so it finds the modes that the levels pass
by, whatever their units.
"""

import math
from dataclasses import replace
from itertools import cycle

import numpy as np

from ce.blackbox import rays
from ce.blackbox.budget import (
    COUNTED_RAYS,
    CURVED_REGIONS,
    MORE_PATIENCE,
    PACE,
    PATIENCE,
    RAYS,
    WIDE_SEARCH,
    Step,
)
from ce.blackbox.cut_sets import prune
from ce.blackbox.design_points import TRIALS, Descent, cost_of_a_step, descend, unit
from ce.blackbox.levels import Pilot
from ce.blackbox.pass_or_fail import FOUND_AGAIN, slide
from ce.blackbox.proposals import HalfSpaces
from ce.blackbox.regions import ORTHOGONAL, Regions, gap, log_probability
from ce.blackbox.rounds import Fit
from ce.blackbox.run import BATCH, Run
from ce.types import Array

IDLE_DESCENTS = 9  # three from each kind of ray: where points are cheap, more would only cost time
LEAST_STEPS = 3  # that a descent may take, however near the search's deadline
SHORT = 0.99  # a ray stops at this part of the way to a known region
BENT = 0.8  # or at this part, where a curved region may lie nearer than its tangent
NEW = 1.0  # standard deviations from all others, at which a flat region needs its own component
APART = 0.7  # and the same for a curved one, over its distance from the origin
NEGLIGIBLE = 1e-5  # a region this much smaller than the whole does not count as a find
ROUGH = 100  # a curved one must be this much larger, and can be as much likelier than its tangent
MARGIN = 10  # more that is asked of a find before the search goes on for its sake
TEST_DRAWS = 16  # from a region, which tell whether the fit misses it
WELL_BEGUN = 0.2  # of the whole, within the first patience: the rest then takes under a third
ONE_INPUT = 0.9  # of a design point's length, in one coordinate: the others then add little
MOST_REGIONS = 1000  # keeps the mixture's density to about a second


def find_regions(
    run: Run, pilot: Pilot, fit: Fit | None = None, step: Step = WIDE_SEARCH
) -> Regions:
    """Take hits to their design points or cut sets, while they show regions that `fit` misses."""
    if not math.isfinite(pilot.target.threshold):
        return Regions.none(run.space.dim)
    search = WideSearch(run, pilot, fit, step)
    while search.has_room() and not (search.is_dry() or search.is_endless()):
        if len(u := search.next_hits()):
            search.follow(u)
    known = replace(search.known, unseen=search.unseen())
    known = known.above(pilot.log_estimate + math.log(NEGLIGIBLE / ROUGH))
    if known.found:
        run.record(
            "regions", pilot.target.threshold, known.log_probability, regions=len(known.found)
        )
    return known


class WideSearch:
    """The state of the search.

    `leads` are rays that go before any others. `normals` are the distinct gradients so far, and
    `met` those of each descent. `idle` counts the descents since the last new region, and
    `last_find` is when the fit last missed one. `listing` tells whether that was one of a list
    that could be completed, such as of flat modes. Rays stop at the part `short` of their way.
    `log_flat` is the log probability of the flat regions. The event is at least that likely, though
    a pilot that was in only one of them says less.
    """

    def __init__(self, run: Run, pilot: Pilot, fit: Fit | None, step: Step) -> None:
        self.run, self.pilot, self.fit, self.known = run, pilot, fit, Regions.none(run.space.dim)
        self.start, self.stop = run.spent, run.spent + run.allowed(step)
        self.last_find, self.idle, self.listing = run.spent, 0.0, False
        self.batch, self.short, self.log_flat = run.batch(RAYS), SHORT, -math.inf
        self.sources = cycle([rays.past_the_known, rays.from_the_pilot, rays.in_all_directions])
        self.leads = rays.to_each_mode(run, pilot, self.stop - self.start)
        self.normals, self.met = unit(self.leads), list[Array]()

    def has_room(self) -> bool:
        needed = self.batch + cost_of_a_step(self.run.space.dim)
        return len(self.known.found) < MOST_REGIONS and self.run.spent + needed <= self.stop

    @property
    def deadline(self) -> float:
        """The evaluations at which the search ends, unless it finds more that the fit misses."""
        more = min(self.last_find - self.start, self.run.size(MORE_PATIENCE))
        return self.last_find + self.run.size(PATIENCE) + more

    def is_dry(self) -> bool:
        idle = self.idle >= IDLE_DESCENTS or self.run.spent >= self.deadline
        return idle and not len(self.leads)

    def is_endless(self) -> bool:
        """Tell whether this is a list of single inputs that will outlast the budget, at its pace.

        A sum of many heavy-tailed terms has such a list. Rounds can learn it whole, by histograms.
        """
        spent = self.run.spent - self.start
        if not (self.fit and self.listing) or spent < self.run.size(PACE):
            return False
        single = np.median(np.abs(unit(self.known.centers)).max(axis=1)) > ONE_INPUT
        log_due = self.pilot.log_estimate + math.log(spent / (self.stop - self.start))
        return bool(single) and self.known.log_probability < log_due

    def next_hits(self) -> Array:
        """Return enough to fill a batch of differences, and more once there prove to be many.

        All leads are followed in the end, so as many go together as fill a line search's batch.
        """
        dim = self.run.space.dim
        count = min(max(2 * BATCH // (dim + 8), len(self.known.found) // 4, 1), self.batch)
        affordable = (self.stop - self.run.spent) // (LEAST_STEPS * cost_of_a_step(dim))
        u, self.leads = np.split(self.leads, [max(count, min(BATCH // TRIALS, affordable))])
        if len(u):
            return self._hits(u)
        u = self._hits(next(self.sources)(self.run, self.pilot, self.known, self.batch))
        self.idle += 0 if len(u) else 1 / 2  # a batch with no hit costs less than a descent
        return u[:count]

    def follow(self, u: Array) -> None:
        """Add the regions of these hits, and note whether any was worth the search."""
        least = self.run.spent + LEAST_STEPS * len(u) * cost_of_a_step(self.run.space.dim)
        stop, before = min(self.stop, max(self.deadline, least)), self.known
        descent = descend(self.run, self.pilot.target.threshold, u, self.normals, stop)
        log_total = self.pilot.log_estimate if self.pilot.arrived else before.log_probability
        floor = log_total + math.log(NEGLIGIBLE)
        flat, curved = self._add(descent, floor)

        flat = [f for f in flat if gap(before.centers, f) > NEW and log_probability(f) > floor]
        curved = [feet for feet in curved if self._is_new_and_curved(feet, before, floor)]
        self.log_flat = np.logaddexp.reduce([self.log_flat, *map(log_probability, flat)])
        log_whole = max(log_total, self.log_flat)
        sides = len(self.known.sides(log_whole)) > len(before.sides(log_whole))
        self.idle += 1
        if flat or curved or sides:
            opposite = -rays.BEYOND * self.known.centers[len(before.found) :]
            self.idle, self.leads = 0, np.vstack([self.leads, opposite])
        missed = any(self._misses(f) for f in flat if log_probability(f) > floor + math.log(MARGIN))
        # Whole half-spaces beat any fit, so a list of them that is well begun is worth ending.
        begun = self.known.log_probability > log_total + math.log(WELL_BEGUN)
        missed |= begun and any(len(feet) == 1 for feet in flat)
        sides = sides and (missed or bool(descent.tangents))
        if missed or sides or any(map(self._misses_curved, curved)):
            self.last_find, self.listing = self.run.spent, missed and not sides

    def unseen(self) -> float:
        """Return the share of the event that seems to lie in regions that are not known.

        A list that was cut short is taken to lack one more ray's worth than the rays show, as few
        rays rule out little. A search that ended soon after its last find must show none.
        """
        if self.listing and not self.is_dry():
            return self.unseen_by_rays(self.short, more=1)
        sides = 0 if self.is_dry() else self.unseen_sides()
        hasty = self.idle < IDLE_DESCENTS and self.run.spent - self.last_find < PATIENCE.enough
        return max(sides, self.unseen_by_rays(BENT)) if hasty and self.known.found else sides

    def unseen_by_rays(self, short: float, more: int = 0) -> float:
        """Return the share of the rays that enter the event `short` of any known region."""
        count = max(self.run.allowed(COUNTED_RAYS), 0)
        u = rays.in_all_directions(self.run, self.pilot, self.known, count)
        parts = np.minimum(short * self.known.reach(u), 1)
        inside = self.run.score.probe(u * parts[:, None]) >= self.pilot.target.threshold
        return float((inside.sum() + more) / ((inside | (parts < 1)).sum() + 1))

    def unseen_sides(self) -> float:
        """Return the chance that a corner has a side that is not known.

        For one side, that is the share of those met so far that were met only once (Good 1953).
        """
        log_whole = max(self.pilot.log_estimate, self.log_flat)
        if len(sides := self.known.sides(log_whole)) < 2:
            return 0
        normals = unit(np.array(sides)).T
        counts = np.sum([(met @ normals > 1 - ORTHOGONAL).any(axis=0) for met in self.met], axis=0)
        new = np.sum(counts <= 1) / max(counts.sum(), len(sides))
        of_a_corner = log_whole / np.mean([log_probability(foot) for foot in sides])
        return float(1 - (1 - new) ** min(of_a_corner, len(sides)))

    def _add(self, descent: Descent, floor: float) -> tuple[list[Array], list[Array]]:
        """Make regions of the points where a descent ended. Return the flat and the curved ones."""
        # Once a plane is found, pruning is tried only if it has paid before.
        pruned = self.short == SHORT or any(len(feet) > 1 for feet in self.known.found)
        cuts = self._cut_sets(descent.level, floor) if pruned else []
        corners = self._cut_sets([point for (point,) in descent.stalled], floor)
        if planes := [] if cuts else self._planes(descent.level):
            self.short = 1 / FOUND_AGAIN
        flat, curved = descent.flat + cuts + planes, corners + descent.curved
        faces = [foot for feet in cuts + planes for foot in feet]
        known = self.known.with_regions(flat + curved + ([] if corners else descent.stalled))
        self.known = known.with_tangents(descent.tangents + faces)
        self.normals = np.vstack([self.normals, *map(unit, descent.tangents)])
        self.met.append(np.reshape(descent.normals, (-1, self.run.space.dim)))
        return flat, curved

    def _hits(self, u: Array) -> Array:
        """Stop each ray short of the known regions, and return the ends that are in the event."""
        return self._in_event(u * np.minimum(self.short * self.known.reach(u), 1)[:, None])

    def _in_event(self, u: Array) -> Array:
        return u[self.run.score.probe(u) >= self.pilot.target.threshold]

    def _cut_sets(self, points: list[Array], floor: float) -> list[Array]:
        cuts = prune(self.run, self.pilot.target.threshold, points, self.stop)
        return [feet for feet in cuts if log_probability(feet) > floor]

    def _planes(self, points: list[Array]) -> list[Array]:
        """Find the planes of level points, unless they are in the mode that the pilot followed."""
        threshold, known = self.pilot.target.threshold, self.known
        for u in points:
            if self.run.spent >= self.stop:
                break
            if self.fit and not len(self._in_event(u + rays.away(self.pilot, u[None]))):
                continue
            if (foot := slide(self.run, threshold, u, known, self.stop)) is not None:
                known = known.with_regions([foot[None]])
        return known.found[len(self.known.found) :]

    def _misses(self, feet: Array, margin: float = 1) -> bool:
        """Tell, at no evaluation, whether the fit misses most of this region."""
        draws = HalfSpaces.of([feet]).sample(TEST_DRAWS, self.run.rng)
        return self.fit is None or bool(self.fit.misses(draws, margin).mean() > 1 / 2)

    def _misses_curved(self, feet: Array) -> bool:
        """A tangent tells little of its region. One that lies along the trend is the fit's own."""
        along = unit(feet.sum(axis=0)) @ self.pilot.trend.direction > APART
        return not (self.fit and along) and self._misses(feet, MARGIN)

    def _is_new_and_curved(self, feet: Array, before: Regions, floor: float) -> bool:
        return (
            self.run.spent - self.start < self.run.size(CURVED_REGIONS)
            and gap(before.centers, feet) > APART * float(np.linalg.norm(feet))
            and log_probability(feet) > floor + math.log(ROUGH)
        )
