"""One call of the user's function: the form that it takes, and checks of what it returns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ce.calling.exits import without_exit
from ce.inputs import keywords
from ce.types import Array

POINT_BY_POINT = "If it takes one point at a time, pass vectorized=False."
SYSTEM = (
    'If it returns several failure modes, pass system="series" or "parallel" to ce.probability.'
)
SPLIT = 8  # parts of a batch that raised: more would mean more calls, fewer more repeated points


@dataclass(frozen=True, eq=False)  # hashed by identity: joblib's Dask backend hashes its tasks
class Caller:
    """Passes points to `function` in the form that it takes, and checks what comes back.

    With `names` the columns go by keyword, beside the `constants`. With `modes` the function may
    give several numbers for a point. An exception gains a note that shows the point, and `advice`.
    """

    function: Callable[..., Any]
    vectorized: bool = True
    names: Mapping[str, int | slice] = field(default_factory=dict)
    constants: Mapping[str, Any] = field(default_factory=dict)
    modes: bool = False
    advice: str = ""

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"the first argument must be a function, not {self.function!r}")

    def __call__(self, x: Array, catch: bool = False) -> Array:
        """Return a row of values for each point. With `catch`, an exception gives a row of NaN."""
        return stack(list(self.parts(x, catch)))

    def parts(self, x: Array, catch: bool) -> Iterator[Array]:
        """Yield the rows in order, as the calls that give them finish."""
        if not self.vectorized:
            yield self._points(x, catch)
        else:
            yield from self._batch(x, catch, whole=True)

    def show(self, point: Array) -> str:
        """Return the point as text, with all its digits, so that the call can be repeated."""
        if self.names:
            return ", ".join(f"{name}={point[own].tolist()!r}" for name, own in self.names.items())
        return str(point.tolist())

    def _invoke(self, x: Array) -> Any:
        """Call the function on a batch or a point: a copy, which it may change."""
        if not self.names:
            return without_exit(self.function, np.array(x))
        return without_exit(self.function, **keywords(x, self.names, self.constants))

    def _failed(self, error: Exception, point: Array, catch: bool) -> float:
        if catch:
            return np.nan
        advice = self._lists_of_one() + self.advice
        error.add_note(f"The function raised this at {self.show(point)}. {advice}".strip())
        raise error

    def _lists_of_one(self) -> str:
        """Say what to write, if the function may expect a list of one law to be that law."""
        for name, own in self.names.items():
            if isinstance(own, slice) and own.stop - own.start == 1:
                now, then = ("(n, 1)", "(n,)") if self.vectorized else ("(1,)", "()")
                return (
                    f"inputs[{name!r}] is a list of one law, so {name} has shape {now}; earlier "
                    f"releases gave {then}. For that, write {name!r}: law, without the brackets. "
                )
        return ""

    def _points(self, x: Array, catch: bool) -> Array:
        results = []
        for point in x:
            try:
                results.append(_present(self._invoke(point)))
            except Exception as error:
                results.append(self._failed(error, point, catch))
        if all(isinstance(result, float | int) for result in results):
            return np.array(results, dtype=float)[:, None]
        values = stack([_numbers(result).reshape(1, -1) for result in results])
        if values.shape[1] != 1 and not self.modes:
            raise ValueError(
                f"with vectorized=False the function must return one number for a point. {SYSTEM}"
            )
        return values

    def _batch(self, x: Array, catch: bool, whole: bool = False) -> Iterator[Array]:
        """Yield the values. A batch that raises is split, down to the points that are to blame."""
        n = len(x)
        if n == x.shape[1] > 1 and not self.names:
            # A function of one point would return the right shape, with the wrong values.
            for part in (x[:1], x[1:]):
                yield from self._batch(part, catch, whole)
            return
        try:
            result = _present(self._invoke(x))
        except Exception as raised:
            error = raised
        else:
            yield self._shaped(_numbers(result), x)
            return
        if whole and self._takes_only_a_point(x[0], error):
            remedy = self._lists_of_one() + POINT_BY_POINT
            raise ValueError(
                f"the function failed on a batch of shape {x.shape}: {error}. {remedy}"
            ) from error
        if n == 1:
            yield np.array([[self._failed(error, x[0], catch)]])
            return
        for part in np.array_split(x, min(n, SPLIT)):
            yield from self._batch(part, catch)
        if not catch:
            note = f"The function raised this on {n:,} points, and on no part of them."
            error.add_note(f"{note} {self._lists_of_one()}".strip())
            raise error

    def _shaped(self, values: Array, x: Array) -> Array:
        n = len(x)
        rows = values.ndim in (1, 2) and len(values) == n
        if rows and (values.size == n or (self.modes and values.size)):
            return values.reshape(n, -1)
        remedy = SYSTEM if rows else POINT_BY_POINT
        if values.ndim == 2 and values.shape[1] == n and not rows:
            remedy = (
                f"Give each point a row, as np.column_stack does. {'' if self.modes else SYSTEM}"
            )
        raise ValueError(
            f"the function was given a batch of shape {x.shape} and must return shape "
            f"({n},{' modes' * self.modes}), not {values.shape}. "
            f"{self._lists_of_one()}{remedy}".strip()
        )

    def _takes_only_a_point(self, point: Array, error: Exception) -> bool:
        """Tell whether the function takes this point, but not a batch of copies of it."""
        if not isinstance(error, TypeError | ValueError | IndexError):
            return False
        copies = np.tile(point, (3 if len(point) == 2 else 2, 1))
        return self._returns(point) and not self._returns(copies)

    def _returns(self, x: Array) -> bool:
        try:
            size = np.size(_present(self._invoke(x)))
        except Exception:
            return False
        return self.modes or size == x.size // x.shape[-1]


def stack(parts: Sequence[Array]) -> Array:
    """Join rows of values. A part that failed whole cannot know its width, and is widened."""
    if len(parts) == 1:
        return parts[0]
    width = max(part.shape[1] for part in parts)
    if any(part.shape[1] != width and not np.isnan(part).all() for part in parts):
        raise ValueError("the function must return the same number of values for every point")
    return np.concatenate(
        [p if p.shape[1] == width else np.full((len(p), width), np.nan) for p in parts]
    )


def _present(result: Any) -> Any:
    """Make None a failure like any exception, so that it is traced to its point."""
    if result is None:
        raise TypeError("the function must return real numbers, not None")
    return result


def _numbers(result: Any) -> Array:
    if np.iscomplexobj(result):
        raise TypeError("the function must return real numbers, not complex ones")
    if np.ma.isMaskedArray(result):
        result = np.ma.filled(result.astype(float), np.nan)
    return np.array(result, dtype=float)


def nan_error(caller: Caller, x: Array, failed: Array) -> ValueError:
    """Return the error for the points at which the function gave NaN."""
    return ValueError(
        f"the function returned NaN for {failed.sum():,} of {len(x):,} inputs, such as "
        f"{caller.show(x[failed][0])}. Return a number there; -inf and inf will do. "
        f"{caller.advice}".strip()
    )
