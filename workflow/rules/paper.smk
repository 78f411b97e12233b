"""The rules that make the paper. Its tables and figures are set for its own columns."""

import shutil

from workflow.presenting import typeset


rule _paper_table:
    localrule: True
    input:
        lambda w: plan.inputs(TABLES[w.name]).values(),
        PUBLISHED,
    output:
        part_files("tables", "{name}").values(),
    wildcard_constraints:
        name=any_of(TABLES),
    log:
        f"{plan.results}/logs/paper/tables/{{name}}.log",
    params:
        job=lambda w: part_job("tables", w.name),
        code=lambda w: fingerprint("workflow.presenting.tabulate", TABLES[w.name].module),
        methods=DECLARED,
    run:
        work("presenting.tabulate", params.job, log)


rule _paper_figure:
    localrule: True
    input:
        lambda w: plan.inputs(FIGURES[w.name]).values(),
        PUBLISHED,
    output:
        part_files("figures", "{name}").values(),
    wildcard_constraints:
        name=any_of(FIGURES),
    log:
        f"{plan.results}/logs/paper/figures/{{name}}.log",
    params:
        job=lambda w: part_job("figures", w.name),
        code=lambda w: fingerprint("workflow.presenting.plot", FIGURES[w.name].module),
        methods=DECLARED,
    run:
        work("presenting.plot", params.job, log)


rule _paper_numbers:
    localrule: True
    input:
        lambda w: [*numbers_job()["tables"].values(), *numbers_job()["captions"].values()],
    output:
        NUMBERS,
    log:
        f"{plan.results}/logs/paper/numbers.log",
    params:
        job=lambda w: numbers_job(),
        code=fingerprint("workflow.presenting.numbers"),
    run:
        work("presenting.numbers", params.job, log)


rule:
    name:
        plan.rule("paper")
    localrule: True
    input:
        lambda w: paper_files().values(),
    output:
        directory(PAPER),
    log:
        f"{plan.results}/logs/paper/typeset.log",
    params:
        job=lambda w: dict(
            folder=PAPER,
            files=paper_files(),
            document=the_paper().main,
            latex=bool(shutil.which("pdflatex")),
        ),
        code=fingerprint("workflow.presenting.typeset"),
    run:
        work("presenting.typeset", params.job, log)
        say(typeset.outcome(PAPER, the_paper().main))
