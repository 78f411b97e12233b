"""The rules that simulate, and the audit of what they give."""

import sys

from workflow.running.fingerprint import fingerprint
from workflow.running.plan import arguments

PYTHON = sys.executable


def job(module):
    return f"{{PYTHON:q}} -m workflow {module} {{params.job:q}} 2> {{log:q}}"


wildcard_constraints:
    slug="|".join(plan.experiments),
    key=r"\w+",
    first=r"\d+",
    stop=r"\d+",


localrules:
    gather,
    audit,


rule replicate:
    output:
        f"{plan.results}/batches/{{slug}}/{{key}}/{{first}}-{{stop}}.csv",
    log:
        f"{plan.results}/logs/replicate/{{slug}}-{{key}}-{{first}}-{{stop}}.log",
    params:
        job=lambda w, output: arguments(
            output=output[0],
            source=plan.sources[w.slug],
            first=int(w.first),
            stop=int(w.stop),
            seed=plan.config["seed"],
            scale=plan.config["scale"],
        ),
    threads: lambda w: plan.workers(w)
    priority: 1
    resources:
        mem_mb=lambda w, threads: threads * plan.experiments[w.slug].megabytes,
        runtime=lambda w: plan.minutes(w),
    shell:
        "{PYTHON:q} -m workflow running.replicate {params.job:q} {threads} 2> {log:q}"


rule gather:
    input:
        lambda w: plan.batches(w.slug),
    output:
        plan.runs("{slug}"),
    log:
        f"{plan.results}/logs/gather/{{slug}}.log",
    params:
        job=lambda w, output: arguments(output=output[0], batches=plan.batches(w.slug)),
    shell:
        job("running.gather")


rule audit:
    input:
        *plan.audited().values(),
        "workflow/auditing/published.csv",
    output:
        report(plan.claims, caption="caption.rst", category="Audit"),
    log:
        f"{plan.results}/logs/audit.log",
    params:
        job=arguments(output=plan.claims, inputs=plan.audited()),
        code=fingerprint("workflow.auditing.audit"),
        caption="Each printed number beside ours and the true value, with a verdict.",
    shell:
        job("auditing.audit")
