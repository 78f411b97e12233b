"""A checkpoint, as its user sees it."""

import os
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ce.calling.contents import Evaluations
from ce.calling.journal import Journal, read_header


@dataclass(frozen=True)
class Checkpoint:
    """The file in which a call keeps its evaluations. It can be passed as `checkpoint=`.

    Parameters
    ----------
    path : path
    same_model : bool
        Your word that the stored values still stand. The function is then not checked.
    retry_failures : bool
        Evaluate again the points at which the function failed. It may have been mended since.

    Examples
    --------
    >>> import ce, tempfile
    >>> from scipy import stats
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = ce.Checkpoint(f"{folder}/run.db")
    ...     result = ce.probability(lambda a: 2 * a, {"a": stats.norm()}, 8, checkpoint=file, rng=0)
    ...     table = file.read()
    >>> list(table), len(table) == result.evaluations
    (['a', 'score'], True)
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    same_model: bool = False
    retry_failures: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise TypeError(
                f'checkpoint must be the path of a file, such as "run.db", not {self.path!r}'
            )

    def __fspath__(self) -> str:
        return str(Path(self.path).expanduser().resolve())

    def read(self) -> pd.DataFrame:
        """Return a row for each evaluation, in the run's order: the inputs, then `score`.

        A system has `score_0`, `score_1` and so on. They are NaN where the function failed. The
        rows of a new search follow those of the old one. A file of version 1 holds no inputs.
        """
        header = read_header(Path(self))
        names, parts, end = header["problem"]["names"], [], 0
        for search in Journal(Path(self), header["entropy"]).read(len(names)).searches:
            parts.append(search._replace(numbers=end + search.numbers))
            end += search.numbers.max(initial=-1) + 1
        stored = Evaluations.joined(parts, len(names))
        if header["version"] == 1:
            stored, names = stored._replace(x=stored.x[:, :0]), []
        label = "score"
        while any(name.startswith(label) for name in names):
            label = f"_{label}"
        modes = [f"{label}_{i}" for i in range(stored.values.shape[1])]
        table = pd.DataFrame(
            np.hstack([stored.x, stored.values]),
            index=pd.Index(stored.numbers, name="evaluation"),
            columns=names + (modes if header["problem"]["system"] else [label]),
        )
        repeated = pd.DataFrame(np.column_stack([stored.numbers, stored.x])).duplicated(keep="last")
        return table[~repeated.to_numpy()]
