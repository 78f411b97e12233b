"""What all the rules share, and what a run says."""

import os
import sys
from functools import partial
from pathlib import Path

from workflow.running import messages, progress, provenance
from workflow.running.files import ROOT
from workflow.running.fingerprint import fingerprint
from workflow.running.plan import arguments

PYTHON = sys.executable
PUBLISHED = source("workflow/auditing/published.csv")
SECONDS = {"plot": 2, "render": 8}  # about what a job costs; the others take 1, and their runs

# With --directory the jobs start elsewhere, and must still find the study.
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))


def job(function, more=""):
    """Return the command that calls a function of the study with the rule's `job` parameter."""
    return f"{{PYTHON:q}} -m workflow {function} {{params.job:q}} {more} 2> {{log:q}}"


def any_of(names):
    return "|".join(names) or "(?!)"


def count(batch):
    return int(batch.stop) - int(batch.first)


def task(job):
    finished = partial(workflow.dag.finished, job)
    if job.rule.name != "replicate":
        return progress.Task(SECONDS.get(job.rule.name, 1), finished)
    seconds = plan.jobs[job.wildcards.slug].seconds(count(job.wildcards))
    return progress.Task(2 + seconds, finished, Path(share_file(job.wildcards)))


def say(lines):
    for line in lines:
        print(line, file=sys.stderr)


localrules:
    stamp,


rule stamp:
    """Snakemake trusts a file that it has no record of, such as a committed figure.

    This input lives with its records, so such a file is made again once.
    """
    output:
        touch(plan.stamp),


onstart:
    provenance.record(plan.config, plan.restored)
    say(messages.origin(plan))
    progress.report([task(job) for job in workflow.dag.needrun_jobs() if job.output])


onsuccess:
    say(messages.closing(plan, {job.rule.name for job in workflow.dag.jobs}))
