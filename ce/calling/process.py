"""The user's simulator, made safe to call."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ce import checks
from ce.calling.exits import without_exit
from ce.types import Array

ONE_AT_A_TIME = "If step, score and stop take one state at a time, pass vectorized=False."
TRIAL_CALLS, TRIAL_STATES = 8, 32  # independent rows all agree in every call by no real chance


class Process:
    """Gives batches of states to `step`, `score` and `stop`, and checks what comes back.

    Attributes
    ----------
    start : array of shape (1, k)
    deadline : float
        The most steps that a path may take, which may be infinite.
    """

    def __init__(
        self,
        step: Callable[..., Any],
        start: ArrayLike,
        score: Callable[..., Any],
        stop: Callable[..., Any] | None,
        steps: int | None,
        vectorized: bool,
    ) -> None:
        if stop is None and steps is None:
            raise ValueError(
                "say when a path ends: give stop, a function of the state, or steps, a deadline, "
                "or both"
            )
        self._functions = {"step": step, "score": score} | ({} if stop is None else {"stop": stop})
        for name, function in self._functions.items():
            if not callable(function):
                raise TypeError(f"{name} must be a function of the state, not {function!r}")
        self.deadline = math.inf if steps is None else checks.count("steps", steps)
        self.start, self.vectorized = checks.array("start", start)[None], vectorized

    def step(self, states: Array, rng: np.random.Generator) -> Array:
        """Return the next states. The function may change those that it is given."""
        moved = self._call("step", states, rng)
        if moved.shape != states.shape:
            given, found = (a.shape[not self.vectorized :] for a in (states, moved))
            raise ValueError(
                f"step was given shape {given} and must return the same, not {found}. "
                f"{ONE_AT_A_TIME * self.vectorized}".strip()
            )
        if (failed := np.isnan(moved)).any():
            rows = np.asarray(failed.any(axis=1))
            raise ValueError(
                f"step returned NaN for {rows.sum():,} of {len(moved):,} states, as in "
                f"{moved[rows][0].tolist()}. Return numbers, and end such paths with stop."
            )
        return moved

    def score(self, states: Array) -> Array:
        scores = self._one_each("score", states)
        if (failed := np.isnan(scores)).any():
            raise ValueError(
                f"score returned NaN for {failed.sum():,} of {len(states):,} states, such as "
                f"{states[failed][0].tolist()}. Return a number there; -inf and inf will do."
            )
        return scores

    def stop(self, states: Array) -> Array:
        if "stop" not in self._functions:
            return np.zeros(len(states), dtype=bool)
        answers = self._one_each("stop", states)
        if answers.dtype != bool and not np.isin(answers, (0, 1)).all():
            raise ValueError("stop must return True or False for each state, as in x[:, 0] <= 0")
        return answers.astype(bool, copy=False)

    def try_out(self, rng: np.random.Generator) -> int:
        """Take some first steps, to find the mistakes that give no error. Return their number."""
        try:
            self._first_steps(1, rng)
        except (IndexError, TypeError):  # floats are safer, but they cannot index a table
            if (self.start % 1).any():
                raise
            self.start = self.start.astype(int)
        if not self.vectorized:
            return 1
        moved = np.array([self._first_steps(TRIAL_STATES, rng) for _ in range(TRIAL_CALLS)])
        alike = (moved == moved[:, :1]).all(axis=(0, 1))
        if (alike & (moved != moved[0, 0]).any(axis=(0, 1))).any():
            raise ValueError(
                "step gives all the states of a batch the same random numbers. Draw for each, as "
                f"in rng.normal(size=len(state)). {ONE_AT_A_TIME}"
            )
        return 1 + TRIAL_CALLS * TRIAL_STATES

    def _first_steps(self, n: int, rng: np.random.Generator) -> Array:
        states = self.start.repeat(n, axis=0)
        self.score(states), self.stop(states)
        return self.step(states, rng).copy()

    def _one_each(self, name: str, states: Array) -> Array:
        values, n = self._call(name, states.copy()), len(states)
        if values.shape not in ((n,), (n, 1)):
            raise ValueError(
                f"{name} must return one value for each state, but gave shape {values.shape} for "
                f"states of shape {states.shape}. {ONE_AT_A_TIME * self.vectorized}".strip()
            )
        return values.reshape(n)

    def _call(self, name: str, states: Array, *more: Any) -> Array:
        function = partial(without_exit, self._functions[name])
        try:
            if self.vectorized:
                values = np.asarray(function(states, *more))
            else:
                values = np.array([np.array(function(state, *more), ndmin=1) for state in states])
        except Exception as error:
            given = states.shape[not self.vectorized :]
            error.add_note(f"{name} was given shape {given}. {ONE_AT_A_TIME * self.vectorized}")
            raise
        if values.dtype.kind not in "biuf":
            raise TypeError(f"{name} must return real numbers, not {values.ravel()[:1].tolist()}")
        return values
