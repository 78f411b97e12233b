"""The functions that the rules call, and what a run says."""

import os
import sys
from functools import cache, partial
from pathlib import Path

from workflow.presenting import captions
from workflow.running import messages, paper, progress, provenance, workers
from workflow.running.fingerprint import edited, fingerprint
from workflow.running.reference import TIMES

runs = plan.runs
PUBLISHED = source("workflow/auditing/published.csv")
PARTS, NUMBERS = f"{plan.results}/paper_parts", f"{plan.results}/numbers.tex"
PAPER = f"{plan.results}/paper"
the_paper = cache(partial(paper.read, plan))
SECONDS = {"plot": 0.6, "render": 4, "website": 12}  # the others take little but their runs


def work(function, job, log, fresh=False):
    """Have a worker call a function of the study with the arguments in `job`."""
    if not workers.run(function, job, log[0], fresh=fresh):
        raise WorkflowError(f"The job failed: see {log[0]}.")


def any_of(names):
    return "|".join(names) or "(?!)"


def count(batch):
    return int(batch.stop) - int(batch.first)


def part(w):
    return runs.part(w.slug, w.key)


def share_file(w):
    """Return the file in which a job tells how far it has got."""
    return f"{plan.results}/logs/replicate/{w.slug}-{w.key}-{w.first}-{w.stop}.done"


def batch_job(w, output):
    return dict(
        output=output[0],
        source=plan.sources[w.slug],
        method=part(w).identity["method"] or "",
        setting=part(w).setting,
        first=int(w.first),
        stop=int(w.stop),
        seed=plan.config["seed"],
        scale=plan.config["scale"],
        record=f"{part(w).records()}/{w.first}-{w.stop}.json",
        share_file=share_file(w),
        checksum=runs.checksum(output[0]),
        hashed=part(w).hashed,
    )


def simulate(w, job, threads, log):
    """A batch is named for the code as it was when Snakemake started, so no other may make it."""
    try:
        work("running.replicate", job | {"threads": threads}, log, fresh=True)
    finally:  # a job that read a half-saved file has failed, and the edit is the cause to name
        if files := edited(*part(w).modules):
            raise WorkflowError(f"{', '.join(files)} changed during the run: run it again.")


def timing_job(output, contests):
    return dict(output=output, contests=contests, **{k: plan.config[k] for k in ("seed", "scale")})


def exhibit_job(kind, name, outputs, *style):
    exhibit = plan.offered[kind][name]
    return dict(
        outputs=outputs,
        source=exhibit.source,
        inputs=plan.inputs(exhibit),
        caption=captions.sentence(exhibit.caption),
        effort=plan.effort(name, exhibit),
        options=exhibit.options,
        methods=plan.sentences(exhibit),
        views=plan.views(name, exhibit),
        **{key: plan.config[key] for key in style},
    )


def report_caption(kind, name):
    exhibit = plan.offered[kind][name]
    return f"{captions.sentence(exhibit.caption)} {plan.effort(name, exhibit)}"


def part_files(kind, name):
    words, end = ("tabular", "tex") if kind == "tables" else ("PDF", "pdf")
    return {words: f"{PARTS}/{kind}/{name}.{end}", "caption": f"{PARTS}/{kind}/{name}.caption"}


def part_job(kind, name):
    style = TABLE_STYLE if kind == "tables" else FIGURE_STYLE
    job = exhibit_job(kind, name, part_files(kind, name), *style)
    column = {"table_width": plan.config["figure_width"]} if kind == "tables" else {}
    return job | column | {"span_columns": the_paper().parts.get((kind, name), False)}


def numbers_job():
    return dict(
        output=NUMBERS,
        results=the_paper().results,
        tables={name: plan.table_files(name)["CSV"] for name, *_ in the_paper().results},
        captions={
            f"{kind}/{name}": part_files(kind, name)["caption"] for kind, name in the_paper().parts
        },
    )


def paper_files():
    parts = (next(iter(part_files(*part).values())) for part in the_paper().parts)
    files = {os.path.relpath(path, source("paper")): path for path in the_paper().sources}
    return files | {os.path.relpath(path, PARTS): path for path in parts} | {"numbers.tex": NUMBERS}


def reported(files, main, category):
    """Return the files of an exhibit, with the one that goes into Snakemake's report marked."""
    files[main] = report(files[main], caption="caption.rst", category=category)
    return list(files.values())


def task(job):
    finished = partial(workflow.dag.finished, job)
    if job.rule.name != "replicate":
        return progress.Task(SECONDS.get(job.rule.name, 0.1), finished)
    seconds = part(job.wildcards).seconds(count(job.wildcards))
    return progress.Task(0.3 + seconds, finished, Path(share_file(job.wildcards)))


def say(lines):
    for line in lines:
        print(line, file=sys.stderr)


onstart:
    provenance.record(plan.config, runs.restored)
    say(messages.origin(runs))
    progress.report([task(job) for job in workflow.dag.needrun_jobs() if job.output])


onsuccess:
    say(messages.closing(plan, {job.rule.name for job in workflow.dag.jobs}))
