"""Join the parts of an experiment, simulated or stored, into its tidy table."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from workflow.running import checksums, data_files
from workflow.running.files import parse_csv, read_csv, to_csv
from workflow.running.reference import unpack


def main(
    output: str,
    parts: list[dict[str, Any]],
    keys: list[str],
    packed: str = "",
    held: list[dict[str, Any]] | None = None,
    checksum: str = "",
    base: dict[str, Any] | None = None,
    parameters: Sequence[str] = (),
) -> None:
    """Each part has a `label` and a `setting`, which are None for the experiment's own.

    It also has its `batches` and their `records`; or else it is `stored` in the reference runs at
    `packed`, as that one of the parts that they have `held`. `base` has the value of each varied
    size or default in the rows that name none, and `parameters` are the methods'.
    """
    content, held = unpack(packed) if packed else b"", held or []
    if [(p.get("stored"), p["label"]) for p in parts] != [(p, p["label"]) for p in held]:
        stored = parse_csv(content.decode()) if packed else pd.DataFrame()
        frames = [
            rows_of(stored, part["stored"], held) if "stored" in part else _simulated(part)
            for part in parts
        ]
        _require_distinct(frames[0], parts)
        runs = _joined([with_base(frame, base or {}) for frame in frames], parts, keys)
        unused = {key for part in held for key in (*(part["setting"] or ()), *_parameters(part))}
        runs = runs.drop(columns=list(unused - {*keys, *parameters}), errors="ignore")
        content = to_csv(_labels_first(runs, keys, parameters)).encode()
    checksums.write(output, content, checksum)


def with_base(runs: pd.DataFrame, base: dict[str, Any]) -> pd.DataFrame:
    """Give the rows that name no value of these keys the one that they ran with."""
    return runs.assign(**{k: runs[k].fillna(v) if k in runs else v for k, v in base.items()})


def rows_of(runs: pd.DataFrame, part: dict[str, Any], parts: list[dict[str, Any]]) -> pd.DataFrame:
    """Return the rows that belong to one of the parts of these runs."""
    for side in (_method, _setting):
        if (own := side(part)) is not None:
            runs = runs[_have(runs, own)]
        else:
            for other in filter(None, map(side, parts)):
                runs = runs[~_have(runs, other)]
    return runs


def _method(part: dict[str, Any]) -> dict[str, Any] | None:
    return None if part["label"] is None else {"method": part["label"], **_parameters(part)}


def _setting(part: dict[str, Any]) -> dict[str, Any] | None:
    return part["setting"]


def _parameters(part: dict[str, Any]) -> dict[str, Any]:
    return part.get("parameters") or {}


def _have(runs: pd.DataFrame, what: dict[str, Any]) -> pd.Series:
    values = pd.Series(what, dtype=object)
    return (runs.reindex(columns=values.index) == values).all(axis=1)


def _simulated(part: dict[str, Any]) -> pd.DataFrame:
    counts = Counter(name for name, _ in data_files.recorded(part["records"]))
    if mixed := [name for name, count in counts.items() if count > 1]:
        raise SystemExit(
            f"{', '.join(mixed)} changed while the replications ran, so they do not belong "
            "together. Run the same command again, and they will all be rerun."
        )
    return pd.concat(map(read_csv, part["batches"]))


def _require_distinct(own: pd.DataFrame, parts: list[dict]) -> None:
    """An added method may take neither a label nor a column of the experiment's `own` rows."""
    labels = {str(name).casefold() for name in own.get("method", ())}
    for part in parts:
        if part["label"] is not None and part["label"].casefold() in labels:
            raise SystemExit(
                f"{part['file']} has the label {part['label']!r}, which is that of one of the "
                "experiment's own rows: give one of them another, or leave it out of rivals="
            )
        for key in _parameters(part):
            if key in own and own[key].notna().any():
                raise SystemExit(
                    f"{part['file']} has the parameter {key}, which is a column of the "
                    "experiment's own rows: give it another name"
                )


def _joined(frames: list[pd.DataFrame], parts: list[dict], keys: list[str]) -> pd.DataFrame:
    """The order is by replication, then by setting, and then that of the parts."""
    frames = [
        frame if part["label"] is None else frame.assign(method=part["label"])
        for frame, part in zip(frames, parts, strict=True)
        if len(frame)
    ]
    if not frames:
        raise SystemExit("The experiment has no rows: yield some, add a method, or give it rivals=")
    runs = pd.concat(frames, ignore_index=True)
    if len(parts) > 1 and (keys := [key for key in keys if key in runs]):
        settings = runs.groupby(keys, sort=False, dropna=False).ngroup()
        runs = runs.iloc[settings.argsort(kind="stable")]
    return runs.sort_values("replication", kind="stable")


def _labels_first(runs: pd.DataFrame, keys: list[str], parameters: Sequence[str]) -> pd.DataFrame:
    first = [*keys, "replication", *(["method", *parameters] if parameters else [])]
    return runs[list(dict.fromkeys([*(name for name in first if name in runs), *runs]))]
