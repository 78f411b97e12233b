"""The rules that simulate, and the audit of what they give."""


wildcard_constraints:
    key=r"\w+",
    first=r"\d+",
    stop=r"\d+",


localrules:
    gather,
    audit,


def share_file(w):
    """Return the file in which a job tells how far it has got."""
    return f"{plan.results}/logs/replicate/{w.slug}-{w.key}-{w.first}-{w.stop}.done"


rule replicate:
    output:
        f"{plan.results}/batches/{{slug}}/{{key}}/{{first}}-{{stop}}.csv",
    wildcard_constraints:
        slug=any_of(plan.simulated),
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
            record=f"{plan.jobs[w.slug].records(w.key)}/{w.first}-{w.stop}.json",
            share_file=share_file(w),
        ),
    threads: lambda w: plan.jobs[w.slug].workers(count(w))
    priority: 1
    resources:
        mem_mb=lambda w, threads: threads * plan.experiments[w.slug].megabytes,
        runtime=lambda w: plan.jobs[w.slug].minutes(count(w)),
    shell:
        job("running.replicate", "{threads}")


rule gather:
    input:
        lambda w: plan.batches(w.slug),
        plan.stamp,
    output:
        plan.runs("{slug}"),
    wildcard_constraints:
        slug=any_of(plan.simulated),
    log:
        f"{plan.results}/logs/gather/{{slug}}.log",
    params:
        job=lambda w: arguments(
            output=plan.runs(w.slug),
            batches=plan.batches(w.slug),
            records=plan.jobs[w.slug].records(),
        ),
    shell:
        job("running.gather")


rule audit:
    input:
        *plan.audited().values(),
        PUBLISHED,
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
