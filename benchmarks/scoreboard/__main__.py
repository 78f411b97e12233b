"""Print the one call's errors and verdicts, beside an earlier release and the textbook."""

import argparse
import hashlib
from itertools import product
from pathlib import Path
from typing import Any

import joblib
import pandas as pd
from tqdm import tqdm

from benchmarks.problems.generated import KINDS, SET_ASIDE, UNSEEN
from benchmarks.scoreboard import releases, tables
from benchmarks.scoreboard.questions import CALLS
from benchmarks.scoreboard.trials import trial

RELEASE = "d41e708"
FIRST_SEED = 600_000  # move it on before a decision rests on seeds that have been looked at
SOURCES = ("benchmarks/problems/generated", "benchmarks/scoreboard", "workflow/problems")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.scoreboard", description=__doc__)
    add, aside = parser.add_argument, [*SET_ASIDE, *UNSEEN]
    seen = [kind for kind in KINDS if kind not in aside]
    add("--calls", nargs="+", choices=CALLS, default=CALLS)
    add("--kinds", nargs="+", choices=KINDS, default=seen, help=f"all but {', '.join(aside)}")
    add("--budgets", nargs="+", type=int, default=[50_000, 5_000])
    add("--problems", type=int, default=20, help="of each kind")
    add("--first-seed", type=int, default=FIRST_SEED)
    add("--release", default=RELEASE, help="the commit to compare with")
    add("--folder", type=Path, default=releases.ROOT / "results/scoreboard")
    return parser


def _sources() -> str:
    """Return a hash of the code that poses and judges the problems."""
    paths = [path for name in SOURCES for path in sorted((releases.ROOT / name).glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def _rows(tree: Path, function: Any, jobs: list[tuple[Any, ...]], title: str) -> list[Any]:
    with releases.workers(tree) as pool:
        results = pool.map(function, *zip(*jobs, strict=True))
        return [row for rows in tqdm(results, title, len(jobs), disable=None) for row in rows]


def main(arguments: list[str] | None = None) -> None:
    parser = _parser()
    chosen = parser.parse_args(arguments)
    if chosen.problems < 1:
        parser.error("--problems must be at least 1")
    try:
        release = releases.unpacked(chosen.release, chosen.folder.resolve())
    except ValueError as error:
        parser.error(str(error))
    seeds = range(chosen.first_seed, chosen.first_seed + chosen.problems)
    cases = list(product(chosen.calls, chosen.kinds, seeds, chosen.budgets))
    # The textbook's methods are the release's too, so the whole yardstick is fixed, and is kept.
    kept = joblib.Memory(release / _sources(), verbose=0).cache(trial)
    rows = _rows(releases.ROOT, trial, [(*case, tables.OURS, False) for case in cases], tables.OURS)
    rows += _rows(release, kept, [(*case, chosen.release, True) for case in cases], chosen.release)
    if not rows:
        parser.error("nothing was run: only `probability` is asked of a score with atoms")
    runs = pd.DataFrame(rows)
    runs.to_csv(chosen.folder / "runs.csv", index=False)
    tables.report(runs, chosen.release)


if __name__ == "__main__":
    main()
