"""What a checkpoint's header holds of its problem: the call's arguments and the inputs' laws."""

import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ce.inputs.space import Space
from ce.types import Array

ROUNDING = 1e-7  # a relative difference that another machine's arithmetic may explain
TABLES = 1e-5  # and one that another release's table of a law may explain
# Each law is averaged over so many standard deviations on each side, at so many points in each.
# That shows a change of 1% in the chance of any value of a discrete law.
REACH, POINTS = 12, 1000
SIZES = ("budget", "rtol")  # version 1 held these too


class Problem:
    """Tells whether a checkpoint is that of this call, and whether its points are."""

    def __init__(self, space: Space, call: Mapping[str, Any], rng: np.random.Generator) -> None:
        state = json.dumps(rng.bit_generator.state, default=np.ndarray.tolist).encode()
        arguments = {**call, "names": space.names, "constants": space.constants}
        self._arguments = json.loads(
            json.dumps(arguments | {"rng": zlib.crc32(state)}, default=float)
        )
        self._laws = {"inputs": _at_fixed_points(space), "margins": _margins(space)}

    @property
    def header(self) -> dict[str, Any]:
        return {"problem": self._arguments} | {k: own.tolist() for k, own in self._laws.items()}

    def difference(self, header: dict[str, Any]) -> str | None:
        """Say how the problem in this header differs, if it does."""
        for name in self._arguments | header["problem"]:
            value = header["problem"].get(name)
            if name not in SIZES and value != self._arguments.get(name):
                return "its rng differs" if name == "rng" else f"it has {name}={value!r}"
        for name in self._laws.keys() & header.keys():
            if not self.same_points(self._laws[name], np.array(header[name]), TABLES).all():
                return "its inputs have other laws"
        return None

    def same_points(self, new: Array, old: Array, share: float = ROUNDING) -> Array:
        """Tell which rows differ by no more than this share of their size or their law's spread."""
        _, _, _, low, middle, _, high, *_ = self._laws["inputs"]
        with np.errstate(all="ignore"):
            slack = share * (np.abs(old - middle) + np.abs(high - low)) + 4 * np.abs(
                np.spacing(old)
            )
            return np.asarray(((new == old) | (np.abs(new - old) <= slack)).all(axis=1))


def _at_fixed_points(space: Space) -> Array:
    """Return the inputs at points in the body and in both tails, which tell joint laws apart."""
    depths = np.array([-7, -5, -3, -1.5, -0.5, 0.2, 1, 2, 4, 6])[:, None]
    return space.values(depths + np.sin(depths * np.arange(space.dim)) / 2)


def _margins(space: Space) -> Array:
    """Return each input's mean over a grid in each standard deviation of its normal score."""
    u = np.arange(-REACH, REACH)[:, None] + (np.arange(POINTS) + 0.5) / POINTS
    means = np.zeros((len(u), space.dim))
    with np.errstate(all="ignore"):
        for convert, columns in space.margins:
            means[:, columns] = convert(u).mean(axis=1, keepdims=True)
    return np.nan_to_num(means)
