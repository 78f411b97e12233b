"""The rules that make the paper. Its tables and figures are set for its own columns."""

import shutil
from functools import cache

from workflow.presenting import typeset
from workflow.running import paper

PARTS, NUMBERS = f"{plan.results}/paper_parts", f"{plan.results}/numbers.tex"
PAPER = f"{plan.results}/paper"
the_paper = cache(partial(paper.read, plan))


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
        captions={"/".join(part): part_files(*part)["caption"] for part in the_paper().parts},
    )


def paper_files():
    parts = (next(iter(part_files(*part).values())) for part in the_paper().parts)
    files = {os.path.relpath(path, source("paper")): path for path in the_paper().sources}
    return files | {os.path.relpath(path, PARTS): path for path in parts} | {"numbers.tex": NUMBERS}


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
