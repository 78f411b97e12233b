"""The result that a checkpoint keeps. It is plain data, so reading it runs no code.

A field that a later release adds needs a default, which is what an older result then gets.
"""

import base64
import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ce.calling import Model, NewSearch
from ce.estimate import Estimate, Exceedance, warn
from ce.estimate.intervals import Inverted, LogScale
from ce.explain import EventDraws
from ce.inputs import Space

CLASSES = {kind.__name__: kind for kind in (Estimate, Exceedance, LogScale, Inverted, EventDraws)}


def finished(model: Model, asked: dict[str, Any], run: Callable[[], Estimate]) -> Estimate:
    """Return the checkpoint's result for these options, or else run, and keep the result there."""
    if not model.replay:
        return run()
    if data := model.replay.result(asked):
        return decoded(data, model.space)
    try:
        result = run()
    except NewSearch as reason:
        warn(str(reason))
        model.start_again()
        result = run()
    model.replay.keep_result(asked, encoded(result))
    return result


def encoded(thing: Any) -> Any:
    """Return what JSON can hold. All but a number, a text or a list becomes `{kind: contents}`."""
    if isinstance(thing, Space):  # which the call that reads it has too
        return {"Space": None}
    if dataclasses.is_dataclass(thing):
        fields = {f.name: encoded(getattr(thing, f.name)) for f in dataclasses.fields(thing)}
        return {type(thing).__name__: fields}
    if isinstance(thing, pd.DataFrame):
        return {"table": {name: column.tolist() for name, column in thing.items()}}
    if isinstance(thing, np.ndarray):
        return {"array": [thing.shape, base64.b64encode(thing.astype("<f8").tobytes()).decode()]}
    if isinstance(thing, dict):
        return {"dict": {name: encoded(part) for name, part in thing.items()}}
    if isinstance(thing, list | tuple):
        parts = [encoded(part) for part in thing]
        return {"tuple": parts} if isinstance(thing, tuple) else parts
    return thing.item() if isinstance(thing, np.generic) else thing


def decoded(data: Any, space: Space) -> Any:
    if isinstance(data, list):
        return [decoded(part, space) for part in data]
    if not isinstance(data, dict):
        return data
    ((kind, contents),) = data.items()
    match kind:
        case "Space":
            return space
        case "table":
            return pd.DataFrame(contents)
        case "array":
            return np.frombuffer(base64.b64decode(contents[1]), "<f8").reshape(contents[0]).copy()
        case "tuple":
            return tuple(decoded(contents, space))
    parts = {name: decoded(part, space) for name, part in contents.items()}
    return parts if kind == "dict" else CLASSES[kind](**parts)
