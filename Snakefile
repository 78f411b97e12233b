"""config -> replications -> tidy tables -> audit, tables, figures -> notebooks -> site"""

from snakemake.utils import min_version

min_version("9.0")

from workflow.running import provenance
from workflow.running.plan import Plan


configfile: "workflow/config.yaml"


report: "workflow/rules/report.rst"


plan = Plan(config)


include: "workflow/rules/replicate.smk"
include: "workflow/rules/present.smk"


rule all:
    default_target: True
    input:
        plan.targets(),


for target in plan.names():

    rule:
        name:
            target
        input:
            plan.named(target),


onstart:
    provenance.record(plan.config)
