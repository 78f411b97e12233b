"""config -> replications -> tidy tables -> audit, tables, figures -> notebooks -> site"""

from snakemake.utils import min_version

min_version("9.0")

from ce_study.encoding import is_empty, require_utf8
from workflow.running.files import source
from workflow.running.plan import Plan

require_utf8(source("workflow/config.yaml"))
if not is_empty(source("workflow/config.yaml")):

    configfile: source("workflow/config.yaml")


report: "workflow/rules/report.rst"


plan = Plan(config)


include: "workflow/rules/common.smk"
include: "workflow/rules/replicate.smk"
include: "workflow/rules/timing.smk"
include: "workflow/rules/reference.smk"
include: "workflow/rules/present.smk"
include: "workflow/rules/paper.smk"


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
