"""The rules that use the reference runs, and the one that stores them."""


localrules:
    restore_runs,
    compare_with_reference,


rule restore_runs:
    input:
        plan.reference.path("{slug}"),
        plan.stamp,
    output:
        plan.runs("{slug}"),
    wildcard_constraints:
        slug=any_of(plan.restored),
    log:
        f"{plan.results}/logs/restore_runs/{{slug}}.log",
    params:
        job=lambda w: arguments(output=plan.runs(w.slug), packed=plan.reference.path(w.slug)),
    shell:
        job("running.reference:restore")


rule compare_with_reference:
    input:
        map(plan.runs, plan.compared),
        map(plan.reference.path, plan.compared),
    output:
        plan.comparison,
    log:
        f"{plan.results}/logs/compare_with_reference.log",
    params:
        job=arguments(
            output=plan.comparison,
            experiments={
                slug: {
                    "runs": plan.runs(slug),
                    "reference": plan.reference.path(slug),
                    "keys": plan.experiments[slug].keys,
                }
                for slug in plan.compared
            },
        ),
        code=fingerprint("workflow.running.compare"),
    shell:
        job("running.compare")


# Only runs that the present code has simulated may be stored as its own.
if not plan.restored:

    rule store_reference:
        localrule: True
        input:
            map(plan.runs, plan.experiments),
            plan.stamp,
            [plan.comparison] if plan.compared else [],  # it reads what this replaces
        log:
            f"{plan.results}/logs/store_reference.log",
        params:
            job=lambda w: arguments(
                place=plan.reference.folder,
                provenance=plan.provenance,
                runs={slug: plan.runs(slug) for slug in plan.experiments},
                experiments={slug: plan.jobs[slug].describe() for slug in plan.experiments},
                records={slug: plan.jobs[slug].records() for slug in plan.experiments},
            ),
        shell:
            job("running.reference:store")
