"""The rule of the audit: which numbers could a run of the paper's size have printed?

docs/audit.md explains each step.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import special

TAIL = 0.05 / 310 / 2  # the chance beyond each bound: 5% in all, over both sides of 310 numbers
REACH = -special.ndtri(TAIL)  # the same in standard deviations of a normal law
PROMISED = 1 / 500  # the rate of false `differs` that we claim: few statistics are quite normal
SKEWED = 2  # standard errors of the sample's skewness, which a normal law seldom passes
OUTLYING = 3  # so many replications on each side are too few to set a bound
FENCE = 3  # times as far out as the next one, which is 3.7 standard deviations in 34 normal runs
LAST = 10  # the replications that a long side is extrapolated from; most are not `OUTLYING`
MARGIN = 1.25  # `agrees` is conclusive if a number off by this factor would have differed
OUTCOMES = ("agrees", "too loose to tell", "differs")


@dataclass(frozen=True)
class Claim:
    """Our replications of a printed statistic, which is the average of `runs` such `values`.

    None of them is negative. An estimate also has its true value, `exact`, and the standard
    `errors` of the values. `median` marks a relative error or a ratio, whose typical value
    is its median. `most` is the largest value that the statistic can take.
    """

    id: str
    values: Any
    exact: float = math.nan
    runs: int = 1
    errors: Any = None
    median: bool = False
    most: float = math.inf


def judge(claim: Claim, text: str) -> dict[str, Any]:
    """Return the bounds on what could be printed with the digits of `text`, and the verdict."""
    (low, high), number, half = bounds(claim), value_of(text), unit(text) / 2
    surely_over = text.startswith(">") and low > number
    low, high = (0.0, high) if text.startswith(">") else (max(low - half, 0.0), high + half)
    agrees = low <= number <= high
    loose = agrees and not surely_over and (number * MARGIN <= high or number / MARGIN >= low)
    verdict = "agrees" if agrees else "differs"
    return {"verdict": verdict, "low": low, "high": high, "conclusive": not loose}


def outcome(verdict: str, conclusive: bool) -> str:
    """Return one of `OUTCOMES`."""
    return verdict if conclusive else OUTCOMES[1]


def value_of(text: str) -> float:
    return float(text.removeprefix(">"))


def unit(text: str) -> float:
    """Return the place value of the last printed digit."""
    return 10.0 ** int(Decimal(text.removeprefix(">")).as_tuple().exponent)


def bounds(claim: Claim, *, our_noise: bool = True) -> tuple[float, float]:
    """Return the range of the statistic, before rounding.

    Without `our_noise` it is as if the center and the spread of our replications were exact.
    """
    values, errors = winsorized(claim.values), winsorized(claim.errors)
    if len(values) < 2:
        return (values[0], values[0]) if len(values) else (math.nan, math.nan)
    low, high = (
        _by_errors(claim, values, errors, side)
        if len(errors)
        else _by_spread(claim, values, side, our_noise)
        for side in (-1, 1)
    )
    return max(float(low), 0.0), min(float(high), claim.most)


def winsorized(sample: Any) -> np.ndarray:
    """Return the finite values, with the `OUTLYING` ones on each side pulled in to a fence.

    A small sample has no runs to spare. In one of counts, most runs tie, and the rest are the
    only measure of its spread. Both are left as they are.
    """
    values = _finite(sample)
    if len(values) <= 2 * LAST:
        return values
    median = np.median(values)
    distances = np.sort(values)[[OUTLYING, -OUTLYING - 1]] - median
    return values.clip(*(median + FENCE * distances)) if distances.all() else values


def _by_errors(claim: Claim, values: np.ndarray, errors: np.ndarray, side: int) -> float:
    """Return a bound on an estimate, from its true value and the errors that our runs report."""
    # A run that lands low has missed the large weights, and their spread.
    reach = REACH * (np.median(errors) if side < 0 else _rms(errors))
    end = claim.exact + side * reach / math.sqrt(claim.runs)
    beyond = np.sum(side * (values - claim.exact) > reach)  # many, if the errors are too short
    return _extended(end, values, side, claim.runs) if beyond > OUTLYING else end


def _by_spread(claim: Claim, values: np.ndarray, side: int, our_noise: bool) -> float:
    """Return a bound on any other statistic, from the spread of our replications."""
    n, known, reach = len(values), math.isfinite(claim.exact), REACH
    if our_noise:
        reach = -special.stdtrit(n - 1, TAIL) * math.sqrt(1 + (not known) * claim.runs / n)
    # One large weight raises an error, whether or not our runs have met it.
    long_side = 1 if claim.median else _long_side(values)
    if side == -long_side and claim.runs == 1:
        if claim.median and values.min() > 0:  # an error or a ratio varies by factors
            return math.exp(_short_end(np.log(values), side, reach))
        return _short_end(values, side, reach)
    center = claim.exact if known else values.mean()
    end = center + side * reach * values.std(ddof=1) / math.sqrt(claim.runs)
    return _extended(end, values, side, claim.runs) if side == long_side else end


def _short_end(values: np.ndarray, side: int, reach: float) -> float:
    """Return the bound from this side's half of the values: the long side says nothing of it."""
    median = np.median(values)
    return median + side * reach * math.sqrt(2) * _rms(np.maximum(side * (values - median), 0))


def _extended(end: float, values: np.ndarray, side: int, runs: int) -> float:
    """Move a bound out to where the tail leads. An average is far out when one of its terms is."""
    far = (_extreme(values, side, TAIL / runs) + (runs - 1) * values.mean()) / runs
    return side * max(side * end, side * far)


def _long_side(values: np.ndarray) -> int:
    """Return 1 or -1 if the values are skewed that way, and 0 if they could be symmetric."""
    spread = values.std()
    if spread <= 1e-12 * values.max():
        return 0
    skewness = np.mean(((values - values.mean()) / spread) ** 3)
    return int(np.sign(skewness)) * int(abs(skewness) > SKEWED * math.sqrt(6 / len(values)))


def _rms(values: np.ndarray) -> float:
    return math.sqrt(np.mean(values**2))


def _extreme(values: np.ndarray, side: int, chance: float) -> float:
    """Weissman's (1978) estimate of a quantile beyond the sample, from a tail that is a power."""
    logs = values.min() > 0  # with zeros among the values, the tail is taken as exponential
    last = np.sort(side * (np.log(values) if logs else values))[-LAST - 1 :]
    slope = np.mean(last[1:] - last[0])
    far = side * (last[0] + slope * math.log((len(last) - 1) / len(values) / chance))
    return math.exp(min(far, 700)) if logs else far


def center(claim: Claim) -> tuple[float, float]:
    """Return our value of the statistic, and its standard error; a median's is the bootstrap's."""
    values = np.asarray(claim.values, dtype=float)
    values = values[~np.isnan(values)]
    n = len(values)
    if n < 2:
        return (values[0], 0.0) if n else (math.nan, math.nan)
    if not claim.median:
        return values.mean(), values.std(ddof=1) / math.sqrt(n)
    medians = np.median(np.random.default_rng(0).choice(values, (200, n)), axis=1)
    return np.median(values), medians.std(ddof=1) if np.isfinite(medians).all() else math.inf


def _finite(values: Any) -> np.ndarray:
    array = np.asarray([] if values is None else values, dtype=float)
    return array[np.isfinite(array)]
