"""The user's function, as every method sees it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, Self, TypeAlias, TypeVar

import numpy as np
from tqdm import tqdm

from ce import checks
from ce.calling.caller import Caller, nan_error, stack
from ce.calling.dispatch import Dispatcher
from ce.calling.replay import Replay
from ce.calling.system import Layout, System
from ce.calling.workers import Workers
from ce.inputs.space import Space
from ce.types import Array, Seed

OnError: TypeAlias = Literal["raise", "event", "safe"]
T = TypeVar("T")

ADVICE = (
    'To go on past such points, give probability or quantile on_error="event" or "safe", which '
    "say how they count."
)
NO_INPUTS: Any = object()


class Model:
    """Evaluates the user's function on batches of points, and checks and counts what comes back.

    With `inputs` a point holds standard normals, and the function gets the inputs that they stand
    for. Without, it gets the point itself, or what `transform` makes of it.

    A `with` block keeps one pool of workers and one progress bar, of `total` points if that is
    known. `call` holds the arguments, besides these, that a checkpoint must match.

    Attributes
    ----------
    space : Space
        Only with `inputs`.
    system : System or None
    replay : Replay or None
        That of the checkpoint.
    rng : numpy.random.Generator
        The generator to run with. With a checkpoint it is the same each time, even for `rng=None`.
    evaluations, failures : int
        The points asked for, and those among them at which the function failed.
    best : float
        The highest value so far.

    Examples
    --------
    >>> from scipy import stats
    >>> with Model(lambda R, k: k * R, {"R": stats.norm(10, 2), "k": 3}) as model:
    ...     model(np.array([[0.0], [1.0]]))
    array([30., 36.])
    """

    def __init__(
        self,
        function: Callable[..., Any],
        inputs: Any = NO_INPUTS,
        *,
        transform: Callable[[Array], Array] | None = None,
        system: Layout | None = None,
        on_error: OnError = "raise",
        vectorized: bool = True,
        n_jobs: int | None = None,
        progress: bool = False,
        total: int | None = None,
        checkpoint: Any = None,
        call: Mapping[str, Any] | None = None,
        rng: Seed = None,
    ) -> None:
        self.system = None if system is None else System(system)
        self.on_error = checks.choice("on_error", on_error, ("raise", "event", "safe"))
        self.evaluations, self.failures, self.best = 0, 0, -np.inf
        self._caller = Caller(function, vectorized, modes=bool(self.system))
        self._transform, self._width, self._call = transform, 0, call or {}
        if inputs is not NO_INPUTS:
            self.space = space = Space(inputs)
            names, self._transform = space.arguments, space.values
            _check_signature(function, [*names, *space.constants])
            self._caller = replace(
                self._caller, names=names, constants=space.constants, advice=ADVICE
            )
        # A vectorized function uses several workers only if it is asked to.
        n_jobs = 1 if n_jobs is None and vectorized else n_jobs
        self._workers = Workers(n_jobs, fresh=checkpoint is not None)
        self._bar = tqdm(total=total, unit=" points", delay=5, disable=not progress, leave=False)
        self._dispatcher = Dispatcher(self._caller, self._workers, self._bar)
        self.replay: Replay | None = None
        if checkpoint is not None:
            call = {**self._call, "system": self.system and self.system.layout}
            self.replay = self._dispatcher.replay = Replay(checkpoint, self.space, call, rng)
            lenient = self.on_error != "raise"
            self.replay.admit(self._caller, self._dispatcher.values, self._scores, lenient)
            self._bar.update(-self._bar.n)
        self.rng = self.replay.rng if self.replay else np.random.default_rng(rng)

    def __enter__(self) -> Self:
        self._workers.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._workers.__exit__(*error)
        self._bar.close()
        if self.replay:
            self.replay.vouch_for(self._caller.function)  # it may keep a count or a cache

    def __call__(self, u: Array) -> Array:
        """Return the function's values: shape (n,), or (n, modes) for a system.

        They are NaN where it failed, unless `on_error` is "raise".
        """
        return self._evaluate(u, len(u), catch=False)

    def probe(self, u: Array, *, catch: bool = False, needed: int = 0) -> Array:
        """Return the values at points so far out that the function need not be defined there.

        A NaN is no error here and no failure; nor, with `catch`, is an exception. The first
        `needed` points are ordinary ones, which share the batch so as to fill the workers.
        """
        with np.errstate(all="ignore"):
            return self._evaluate(u, needed, catch)

    def settled(self, name: str, value: T) -> T:
        """Return what an earlier run on the checkpoint decided under this name, or else `value`.

        The checkpoint then keeps `value`, which JSON must be able to hold.
        """
        return self.replay.settled(name, value) if self.replay else value

    def start_again(self) -> None:
        """Go back to before the first evaluation, for a new search on the checkpoint."""
        assert self.replay
        self.replay.start_again()
        self.evaluations, self.failures, self.best = 0, 0, -np.inf
        self._bar.update(-self._bar.n)

    def end_search(self) -> None:
        """Note that only closing checks follow, whose points differ from one budget to another."""
        if self.replay:
            self.replay.follows = False

    def compare_with_workers(self) -> None:
        """Refuse workers whose function is not this process's about the threshold."""
        self._dispatcher.compare_again(self._scores, self._call.get("threshold"))

    def _scores(self, values: Array) -> Array:
        sign = -1 if self._call.get("tail") == "lower" else 1
        return self.system.score(values, sign) if self.system else values[:, 0]

    def _evaluate(self, u: Array, needed: int, catch: bool) -> Array:
        if not len(u):
            return np.empty((0, self._width or 1) if self.system else 0)
        lenient = self.on_error != "raise"
        strict = 0 if lenient else needed  # the first rows, at which a failure stops the run
        x = self._transform(u) if self._transform else u
        if self.replay:
            self.replay.check(self.evaluations, x)
        try:
            values = self._dispatcher.values(x, catch or lenient, self.evaluations, strict)
            failed = np.asarray(np.isnan(values).any(axis=1))
            if failed[:strict].any():
                if catch:  # once more, for the exception
                    self._dispatcher.values(x[failed][:1], catch=False)
                raise nan_error(self._caller, x, failed)
        except Exception:
            if self.replay:
                self.replay.mark_stopped(self.evaluations)
            raise
        if not self._width and failed.all():
            self._refuse_to_start(x)
        self.evaluations += len(x)
        self.failures += int(failed[:needed].sum())
        self._width = self._width or values.shape[1]
        values[failed] = np.nan
        self.best = float(np.fmax.reduce(values, axis=None, initial=self.best))
        if values.shape[1] != self._width:
            values = stack([values, np.zeros((1, self._width))])[:-1]
        return values if self.system else values[:, 0]

    def _refuse_to_start(self, x: Array) -> None:
        """A function that never works has a mistake in it, which `on_error` must not hide."""
        message = f"the function failed at all of its first {len(x):,} points, whatever on_error is"
        try:
            self._dispatcher.values(x[:1], catch=False)
        except Exception as error:
            raise ValueError(f"{message}: {error!r} at {self._caller.show(x[0])}") from error
        raise ValueError(f"{message}: it returned NaN at {self._caller.show(x[0])}")


def _check_signature(function: Callable[..., Any], names: list[str]) -> None:
    """Refuse a function that cannot take the inputs: by these names, or else as one array."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # some compiled functions have none
        return
    try:
        signature.bind(**dict.fromkeys(names)) if names else signature.bind(None)
    except TypeError as error:
        if names:
            raise TypeError(
                f"inputs is a dictionary, so the function must take its names as keywords, as in "
                f"lambda {', '.join(names)}: ..., but it takes {signature} ({error}). For a "
                "function of one array, pass a list of the laws."
            ) from None
        needed = [p.name for p in signature.parameters.values() if p.default is p.empty]
        example = ", ".join(f'"{name}": stats.norm(...)' for name in needed or ["x"])
        raise TypeError(
            f"with a list of inputs the function gets one array, of shape (n, d), but it takes "
            f"{signature}. To pass the inputs by name, give a dictionary: {{{example}}}"
        ) from None
