"""Why a printed number differs from ours. A cause is given only where runs bear it out."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from workflow.auditing.claims import Runs, heavy_cells, portfolio_cells
from workflow.auditing.rule import Claim, center, judge, value_of
from workflow.summary import where

UNKNOWN = "No cause is known."
REPRODUCED, BRACKETED = "Runs under that reading give it", "Runs under those readings span it"
ALLOWED = "Runs under that reading allow it, but are too loose to tell"
KINDS = {"given": REPRODUCED, "allowed": ALLOWED, "spanned": BRACKETED, "no cause": UNKNOWN}
FEWEST = 30  # replications; with fewer, a reading's bounds are too wide to show anything


@dataclass(frozen=True)
class Cause:
    """A suspected cause for the ids that match `pattern`.

    `readings` gives the same claims as they would be if it were the cause, and `exhibit` is the
    table or figure that shows them. With no readings, `text` says what is known instead. With
    `open_setting`, they are values of a setting that the paper leaves open, so any value between
    two of them is a reading too.
    """

    name: str
    pattern: str
    text: str
    exhibit: str
    readings: Callable[[Runs], Iterable[Claim]] = lambda _: ()
    open_setting: bool = False


def _cut_off(runs: Runs) -> Iterator[Claim]:
    exact = where(runs["bernoulli"], n=80).exact.iloc[0]
    third_digit = 10.0 ** (math.floor(math.log10(exact)) - 2)
    yield Claim("krg.binomial.probability", [exact // third_digit * third_digit])


def _last_steps(runs: Runs) -> Iterator[Claim]:
    """The stated sampler with its last step corrected, and as printed, about its own mean."""
    corrected, as_printed = (
        where(runs["weibull_readings"], reading="corrected"),
        runs["weibull_averages"],
    )
    either = corrected.groupby("b").either.first()
    yield from heavy_cells(corrected, 5)
    yield from heavy_cells(as_printed.assign(exact=as_printed.b.map(either)), 5)


def _sixths(runs: Runs) -> Iterator[Claim]:
    return heavy_cells(where(runs["weibull_readings"], reading="sixths"), 5, exact="either")


def _floors(runs: Runs) -> Iterator[Claim]:
    for _, rows in where(runs["floors"], start="constant").groupby("floor"):
        yield from heavy_cells(rows, 1)


def _pilot_sizes(runs: Runs) -> Iterator[Claim]:
    for _, rows in runs["pilot_sizes"].groupby("pilot_draws"):
        yield from heavy_cells(rows, 1, 2, 3)


CAUSES = (  # the first that matches an id is the one tried
    Cause(
        "equation (3)",
        r"bs\.table5\..*\.estimate",
        "Equation (3) counts a sum that passes b at the third term and falls back at the fourth, "
        "so the sampler estimates a larger probability than the one it names.",
        "equation_3",
        _last_steps,
    ),
    Cause(
        "a sixth for each band",
        r"bs\.table5\..*\.standard\..*",
        "The stated mixing probabilities give over twice this error. A sixth for each band at "
        "every step is a reading found after the fact.",
        "standard_readings",
        _sixths,
    ),
    Cause(
        "Table 5's CE errors",
        r"bs\.table5\..*\.ce\..*",
        "We tried the update from the stated probabilities, and from a sixth for each band.",
        "standard_readings",
        _sixths,
    ),
    Cause(
        "a constant 0.3",
        r"bs\.table1\.m25\..*\.standard\..*",
        "The stated chance of a jump, 0.9 / (m - k), gives a far smaller spread. A constant 0.3, "
        "which is its first value for m = 4, is a reading found after the fact.",
        "standard_readings",
        lambda runs: heavy_cells(runs["pareto_constant"], 1),
    ),
    Cause(
        "the floor",
        r"bs\.table1\.m25\..*\.ce\..*",
        "From a constant 0.3 a pilot seldom sees the late jumps, and the spread then depends on "
        "the floor under the fitted probabilities, which the paper does not give.",
        "open_settings",
        _floors,
        open_setting=True,
    ),
    Cause(
        "the pilot's size",
        r"bs\.table[123]\..*\.ce\..*",
        "The paper gives no pilot size. We use 500 throughout, and the error moves with it.",
        "open_settings",
        _pilot_sizes,
        open_setting=True,
    ),
    Cause(
        "twice the draws",
        r"ck\..*\.hrt\.re_percent",
        "We give HRT the 50,000 draws that the paper states for its own methods. The printed "
        "column may come from 100,000.",
        "hrt_draws",
        lambda runs: portfolio_cells(runs["portfolio_doubled"]),
    ),
    Cause(
        "a digit cut off",
        r"krg\.binomial\.probability",
        "The last digit is cut off, not rounded.",
        "chapter_examples",
        _cut_off,
    ),
    Cause(
        "our ECM",
        r"ck\..*\.ecm\.re_percent",
        "The paper only describes ECM, and ours is a reconstruction, so the fault may be ours.",
        "chan_kroese_table1",
    ),
    Cause(
        "the row ρ = 0.4",
        r"ck\.table2\.rho0\.4\.ce\.estimate",
        "It is five of its printed standard errors below the truth, on which a double integral "
        "and five estimators agree.",
        "chan_kroese_table2",
    ),
    Cause(
        "the acceptance rate",
        r"ck\.gibbs\.acceptance_rate",
        "Most steps need few tries, but rare ones need thousands. Even the share of steps that "
        "succeed at once is below the printed figure.",
        "gibbs_acceptance",
    ),
    Cause(
        "the binomial tail",
        r"ck\.toy\.n50\.probability",
        "It is not the binomial tail, which can be summed exactly.",
        "chan_kroese_toy",
    ),
    Cause("other", ".*", "It may be a false alarm: see how often those are raised.", "rule_check"),
)


def suspect(id: str) -> Cause:
    return next(cause for cause in CAUSES if re.fullmatch(cause.pattern, id))


def note(id: str, text: str, runs: Runs) -> str:
    """Return the cause of a difference if its readings bear it out, and else say that none is."""
    cause = suspect(id)
    readings = [claim for claim in cause.readings(runs) if claim.id == id]
    centers = [center(claim)[0] for claim in readings]
    sharp = [claim for claim in readings if len(claim.values) == 1 or len(claim.values) >= FEWEST]
    agreeing = [found for claim in sharp if (found := judge(claim, text))["verdict"] == "agrees"]
    if agreeing:
        words = REPRODUCED if any(found["conclusive"] for found in agreeing) else ALLOWED
        return f"{cause.text} {words} ({cause.exhibit})."
    if cause.open_setting and centers and min(centers) < value_of(text) < max(centers):
        return f"{cause.text} {BRACKETED} ({cause.exhibit})."
    return f"{UNKNOWN} {cause.text}" + " Our runs under that reading do not give it." * bool(
        readings
    )
