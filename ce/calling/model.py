"""The user's function, as every method sees it."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any, Literal, Self, TypeAlias, TypeVar

import numpy as np
from tqdm import tqdm

from ce import checks
from ce.calling.caller import Caller, nan_error, stack
from ce.calling.journal import Journal
from ce.calling.replay import Replay
from ce.calling.system import Layout, System
from ce.calling.workers import WorkerDied, Workers, shielded
from ce.inputs.space import Space
from ce.types import Array, Seed

OnError: TypeAlias = Literal["raise", "event", "safe"]
T = TypeVar("T")

ADVICE = (
    'To go on past such points, give probability or quantile on_error="event" or "safe", which '
    "say how they count."
)
KEPT_TOGETHER = 256  # the most points in a vectorized call, and so the most that a kill can waste
FEWEST_TASKS = 8  # in a batch of single points, so that the progress bar moves
MOST_DEATHS = 5  # of the pool in one batch, after which something else is killing the workers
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
        self._transform, self._width, self._shielded = transform, 0, False
        if inputs is not NO_INPUTS:
            self.space = space = Space(inputs)
            names, self._transform = space.arguments, space.values
            _check_signature(function, [*names, *space.constants])
            self._caller = replace(
                self._caller, names=names, constants=space.constants, advice=ADVICE
            )
        # A vectorized function uses several workers only if it is asked to.
        self._workers = Workers(1 if n_jobs is None and vectorized else n_jobs)
        self._bar = tqdm(total=total, unit=" points", delay=5, disable=not progress, leave=False)
        self._replay: Replay | None = None
        if checkpoint is not None:
            call = {**(call or {}), "system": self.system and self.system.layout}
            self._replay = Replay(checkpoint, self.space, call, rng)
            self._replay.admit(function, lambda x: self._compute(x, catch=True))
        self.rng = self._replay.rng if self._replay else np.random.default_rng(rng)

    def __enter__(self) -> Self:
        self._workers.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self._workers.__exit__(*error)
        self._bar.close()
        if self._replay:
            with suppress(OSError):  # which must not cost the result
                self._replay.vouch_for(self._caller.function)  # it may keep a count or a cache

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
        return self._replay.settled(name, value) if self._replay else value

    def _evaluate(self, u: Array, needed: int, catch: bool) -> Array:
        if not len(u):
            return np.empty((0, self._width or 1) if self.system else 0)
        lenient = self.on_error != "raise"
        strict = 0 if lenient else needed  # the first rows, at which a failure stops the run
        x = self._transform(u) if self._transform else u
        if self._replay:
            self._replay.check(self.evaluations, x)
        try:
            values = self._compute(x, catch or lenient, self._replay, strict)
            failed = np.asarray(np.isnan(values).any(axis=1))
            if failed[:strict].any():
                if catch:  # once more, for the exception
                    self._compute(x[failed][:1], catch=False)
                raise nan_error(self._caller, x, failed)
        except Exception:
            if self._replay:
                self._replay.mark_stopped(self.evaluations)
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
            self._compute(x[:1], catch=False)
        except Exception as error:
            raise ValueError(f"{message}: {error!r} at {self._caller.show(x[0])}") from error
        raise ValueError(f"{message}: it returned NaN at {self._caller.show(x[0])}")

    def _compute(
        self, x: Array, catch: bool, replay: Replay | None = None, strict: int = 0
    ) -> Array:
        """Return a row of values for each point: from the checkpoint, or else from the workers."""
        if self._workers.count == 1 and not replay and self._bar.disable:
            return self._caller(x, catch)
        start, left, deaths = self.evaluations, np.ones(len(x), dtype=bool), 0
        journal = replay.journal if replay else None
        found: list[tuple[Array, Array]] = []

        def take(rows: Array, values: Array) -> None:
            new = left[rows]
            found.append((rows[new], values[new]))
            left[rows] = False
            self._bar.update(int(new.sum()))

        while left.any():
            if replay:
                take(*replay.recall(start, x, strict))
            shares = self._shares(np.flatnonzero(left), journal is not None)
            job = self._caller, catch, self._shielded, journal
            tasks = [(*job, start + rows, x[rows]) for rows in shares]
            try:
                for i, (values, kept) in self._workers.as_completed(_work, tasks):
                    if journal and not kept:
                        journal.add_values(start + shares[i], x[shares[i]], values)
                    take(shares[i], values)
            except WorkerDied:  # and took the pool with it: from now on only a child of it can
                deaths += 1
                if deaths > MOST_DEATHS:
                    raise
                self._shielded = True
                if replay:
                    replay.load()
        rows, parts = zip(*(pair for pair in found if len(pair[0])), strict=True)
        return stack(parts)[np.argsort(np.concatenate(rows))]

    def _shares(self, rows: Array, kept: bool) -> list[Array]:
        """Divide the rows into tasks."""
        workers = self._workers.count
        if not len(rows):
            return []
        if self._caller.vectorized:
            count = max(workers, -(-len(rows) // KEPT_TOGETHER) * kept)
            return np.array_split(rows, min(count, len(rows)))
        # Guided self-scheduling (Polychronopoulos and Kuck 1987): tasks shrink down to one point,
        # so that they are few and yet the workers finish together.
        ends, parts = [0], max(2 * workers, FEWEST_TASKS)
        while ends[-1] < len(rows):
            ends.append(ends[-1] + max((len(rows) - ends[-1]) // parts, 1))
        return np.split(rows, ends[1:-1])


def _work(
    caller: Caller, catch: bool, shield: bool, journal: Journal | None, numbers: Array, x: Array
) -> tuple[Array, bool]:
    """Run one task. Return its values, and whether the journal is sure to have them."""
    with ExitStack() as context:
        if shield:
            caller = replace(caller, function=context.enter_context(shielded(caller.function)))
        if journal is None or not journal.path.exists():
            return caller(x, catch), False
        parts, done = [], 0
        for call in [x] if caller.vectorized else x[:, None]:
            for values in caller.parts(call, catch):
                rows = slice(done, done := done + len(values))
                journal.add_values(numbers[rows], x[rows], values)
                parts.append(values)
    return stack(parts), journal.is_local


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
