"""What a run says as it starts and as it ends."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import pandas as pd

from workflow.running.catalog import SPARE
from workflow.running.files import read_csv
from workflow.running.plan import Plan
from workflow.running.runs import Runs

NAMED = 5  # of the things that are missing; comparison.csv has them all


def origin(runs: Runs) -> Iterator[str]:
    """Tell which runs are taken from the reference, and whether the present code made them."""
    if not runs.restored:
        return
    made_by = runs.reference.made_by
    commit = f" at commit {made_by['commit'][:7]}" if made_by["commit"] else ""
    yield f"The runs are the stored reference runs, made with seed {made_by['seed']}{commit}."
    if outdated := runs.outdated():
        yield (
            f"Out of date: the code or the data of {_list(outdated)} changed after that. "
            "A plain `snakemake` simulates afresh."
        )
    missing = [
        str(part)
        for slug, parts in runs.simulated.items()
        for part in (parts if slug in runs.restored else parts[:1])
    ]
    if missing:
        yield f"The reference does not hold {_list(missing)}, which had to be simulated."


def closing(plan: Plan, rules: Collection[str]) -> Iterator[str]:
    """`rules` are those behind the targets of this run."""
    runs = plan.runs
    for slug, parts in runs.simulated.items():
        known: set[str] = set()  # a method's job reads what its experiment's module does
        for part in parts:
            if names := sorted({name for name, _ in part.undeclared()} - known):
                who, kind = (part.method.file, "method") if part.method else (slug, "experiment")
                yield (
                    f"Warning: {who} reads {_list(names)} without saying so. "
                    f"Add files={names} to its @{kind}."
                )
                known.update(names)
    if "all" in rules:
        if leftovers := _leftovers(plan):
            yield f"No longer part of the study, and so not kept up to date: {_list(leftovers)}."
        wanted = {*plan.experiments, *plan.tables, *plan.figures}
        if hidden := sorted(name for name in wanted if name.startswith(SPARE)):
            yield f"You have taken some of the study's names, so it has {_list(hidden)}."
        if plan.left_out:
            yield f"Left out, as they show what is no longer there: {_list(plan.left_out)}."
        if (log := Path(plan.results, "logs/website.log")).exists():
            yield from (f"The site: {line}" for line in log.read_text("utf-8").splitlines())
        yield f"Open {plan.results}/site/index.html to read the study."
    yield from origin(runs)
    if plan.rule("compare_with_reference") in rules:
        yield from _agreement(plan)
    if plan.rule("store_reference") in rules:
        yield f"These runs are now the reference, in {runs.reference.folder}/."
    elif "all" in rules and plan.config["scale"] == "paper" and not runs.reference.experiments:
        yield f"There are no runs in {runs.reference.folder}/ to compare these with."


def _agreement(plan: Plan) -> Iterator[str]:
    lines = read_csv(plan.comparison)
    differs = lines[lines.verdict == "differs"]
    if (lines.verdict == "identical").all():
        yield "These runs are the same as the reference runs, to the last bit."
    elif len(differs):
        worst = differs.iloc[0]
        yield (
            f"These runs DIFFER from the reference runs by more than Monte Carlo error, in "
            f"{_list(differs.experiment.unique())}. The plainest case is {worst.experiment} "
            f"({worst['where']}): {worst.column} averages {worst.ours:.4g} against "
            f"{worst.reference:.4g}. See {plan.comparison}."
        )
    else:
        yield from _within_error(lines, plan.comparison)
    if len(missing := lines[lines.verdict == "missing"]):
        yield f"MISSING from these runs, though the reference runs have them: {_name(missing)}."
    if outdated := plan.runs.outdated():
        yield f"The code or the data of {_list(outdated)} changed after the reference was stored."
    if new := [slug for slug in plan.experiments if slug not in plan.runs.compared]:
        yield f"The reference does not hold {_list(new)}."


def _leftovers(plan: Plan) -> list[str]:
    made = {Path(path) for name in plan.names() for path in plan.named(name)}
    made |= {
        Path(path) for name in plan.offered["tables"] for path in plan.table_files(name).values()
    }
    folders = plan.figure_folder, f"{plan.results}/tables", f"{plan.results}/figures"
    present = {path for folder in folders for path in Path(folder).glob("[!.]*.*")}
    return sorted(map(str, present - made))


def _within_error(lines: pd.DataFrame, path: str) -> Iterator[str]:
    settled = lines.verdict.isin(["agrees", "identical"]).groupby(lines.experiment).any()
    if settled.any():
        untested = (lines.verdict == "not compared").sum()
        alone = lines.verdict.str.startswith("only").sum()
        who = "Where they can be compared, these" if "missing" in set(lines.verdict) else "These"
        yield (
            f"{who} runs agree with the reference runs within Monte Carlo error "
            f"({lines.p_value.count():,} quantities compared; {untested:,} have too few runs, and "
            f"{alone:,} groups of rows are on one side only). See {path}. "
            "They are not the same to the last bit, as happens with another seed, processor, "
            "library version or code, so git may show changes in figures/ and notebooks/."
        )
    if not settled.all():
        names = _list(settled.index[~settled])
        yield f"Nothing of {names} could be compared with the reference runs: see {path}."


def _name(lines: pd.DataFrame) -> str:
    """Name the first few columns and groups of rows of the comparison."""
    names = [
        f"{line.experiment} ({line.where if pd.isna(line.column) else f'column {line.column}'})"
        for line in lines[:NAMED].itertuples()
    ]
    return _list(names) + f" and {len(lines) - NAMED:,} more" * (len(lines) > NAMED)


def _list(names: Iterable[str]) -> str:
    return ", ".join(names)
