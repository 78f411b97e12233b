"""The rules that compare with the reference runs, and store them."""


rule:
    name:
        plan.rule("compare_with_reference")
    localrule: True
    input:
        list(map(runs.path, runs.compared)),
        list(map(runs.packed, runs.compared)),
    output:
        plan.comparison,
    log:
        f"{plan.results}/logs/compare_with_reference.log",
    params:
        job=dict(
            output=plan.comparison,
            experiments={slug: runs.comparing(slug) for slug in runs.compared},
        ),
        code=fingerprint("workflow.running.compare"),
    run:
        work("running.compare", params.job, log)


STORED = {slug: runs.path(slug) for slug in plan.experiments}
STORED |= {TIMES: runs.overview_times} if runs.overview() else {}

# Only runs that the present code has simulated may be stored as its own.
if not runs.restored:

    rule:
        name:
            plan.rule("store_reference")
        localrule: True
        input:
            STORED.values(),
            plan.stamp,
            [plan.comparison] if runs.compared else [],  # it reads what this replaces
        log:
            f"{plan.results}/logs/store_reference.log",
        params:
            job=lambda w: dict(
                place=runs.reference.folder,
                provenance=plan.provenance,
                runs=STORED,
                experiments={slug: runs.to_store(slug) for slug in plan.experiments},
            ),
        run:
            work("running.reference:store", params.job, log)
