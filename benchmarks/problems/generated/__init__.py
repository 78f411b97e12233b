"""Problems drawn from a seed, each with an exact answer. A list gets learnt; these do not."""

import zlib
from functools import partial

import numpy as np

from benchmarks.problems.generated import joined, kinds, losses, margins, unseen
from benchmarks.problems.generated.base import Kind, Scored, log_uniform
from benchmarks.problems.generated.changes import disguised

PROBABILITIES = (1e-9, 1e-3)
DEVELOPMENT = {
    "quadratic": margins.quadratic,
    "series": margins.series,
    "parallel": margins.parallel,
    "orthant": kinds.orthant,
    "loans": kinds.loans,
    "voting": kinds.voting,
    "cells": kinds.cells,
    "vibration": kinds.vibration,
    "claims": kinds.claims,
    "pipeline": kinds.pipeline,
    "delays": kinds.delays,
    "false alarm": kinds.false_alarm,
}
# No choice in the library was made with these in view. Keep it so.
SET_ASIDE = {
    "conjunction": kinds.conjunction,
    "outage": kinds.outage,
    "clock skew": kinds.clock_skew,
}
HARDER = {
    "counts": kinds.counts,
    "waiting": kinds.waiting,
    "ridge": margins.ridge,
    "decoder": kinds.decoder,
    "book": losses.book,
    "compound": losses.compound,
}
PARTS = list((DEVELOPMENT | HARDER).values())
JOINED = {"union": partial(joined.union, PARTS), "cliff": partial(joined.cliff, PARTS)}
# Set aside too: they are to judge a design once it is fixed.
UNSEEN = {"buckets": unseen.buckets, "bundle": unseen.bundle, "spectrum": unseen.spectrum}
ALONE = {"coverage": kinds.coverage}  # seen in development, but no part of a union
KINDS: dict[str, Kind] = {**DEVELOPMENT, **SET_ASIDE, **HARDER, **JOINED, **ALONE, **UNSEEN}


def generate(kind: str, seed: int, probability: float | None = None) -> tuple[Scored, float]:
    """Return a disguised score of this kind, and the tail probability to ask about."""
    rng = np.random.default_rng([zlib.crc32(kind.encode()), seed])
    drawn = float(log_uniform(rng, *PROBABILITIES))
    return disguised(KINDS[kind](rng, probability or drawn), rng), probability or drawn
