"""The rules that show the results. None of them simulates."""

from workflow.method import all_methods
from workflow.website import sources

FILES = plan.exhibit_files()
TABLES, FIGURES = plan.offered["tables"], plan.offered["figures"]
# An exhibit may ask for the added methods: their colors, and their columns in the twins.
DECLARED = [repr((m.label, m.on, m.mirrors, m.grid)) for m in all_methods()]
SPANNING = ["span_columns", "span_width"]
TABLE_STYLE = ["table_width", *SPANNING]
FIGURE_STYLE = ["figure_width", "font_size", "font_family", "latex_text", *SPANNING]


localrules:
    tabulate,
    plot,
    render,
    website,


rule tabulate:
    input:
        lambda w: plan.inputs(TABLES[w.name]).values(),
        PUBLISHED,
    output:
        reported(plan.table_files("{name}"), "CSV", "Tables"),
    wildcard_constraints:
        name=any_of(TABLES),
    log:
        f"{plan.results}/logs/tabulate/{{name}}.log",
    params:
        job=lambda w: exhibit_job("tables", w.name, plan.table_files(w.name), *TABLE_STYLE),
        code=lambda w: fingerprint("workflow.presenting.tabulate", TABLES[w.name].module),
        methods=DECLARED,
        caption=lambda w: report_caption("tables", w.name),
    run:
        work("presenting.tabulate", params.job, log)


rule plot:
    input:
        lambda w: plan.inputs(FIGURES[w.name]).values(),
        plan.stamp,
        PUBLISHED,
    output:
        reported(plan.figure_files("{name}"), "PNG", "Figures"),
    wildcard_constraints:
        name=any_of(FIGURES),
    log:
        f"{plan.results}/logs/plot/{{name}}.log",
    params:
        job=lambda w: exhibit_job("figures", w.name, plan.figure_files(w.name), *FIGURE_STYLE),
        code=lambda w: fingerprint("workflow.presenting.plot", FIGURES[w.name].module),
        methods=DECLARED,
        caption=lambda w: report_caption("figures", w.name),
    run:
        work("presenting.plot", params.job, log)


rule:
    name:
        plan.rule("article")
    localrule: True
    input:
        [files["LaTeX"] for exhibits in FILES.values() for files in exhibits.values()],
    output:
        f"{plan.results}/exhibits.tex",
    log:
        f"{plan.results}/logs/article.log",
    params:
        job=dict(
            output=f"{plan.results}/exhibits.tex",
            tables=sorted(plan.tables),
            figures=sorted(plan.figures),
            images=plan.figure_folder,
            inches=max(
                plan.config["table_width"],
                plan.config["span_width"] if plan.config["span_columns"] else 0,
            ),
        ),
        code=fingerprint("workflow.presenting.article"),
    run:
        work("presenting.article", params.job, log)


rule render:
    input:
        lambda w: plan.shown(w.name),
        plan.stamp,
        source=source("notebooks/{name}.py"),
    output:
        f"{plan.notebook_folder}/{{name}}.ipynb",
    log:
        f"{plan.results}/logs/render/{{name}}.log",
    priority: 1
    params:
        job=lambda w: dict(
            output=f"{plan.notebook_folder}/{w.name}.ipynb",
            source=source(f"notebooks/{w.name}.py"),
            scale=plan.config["scale"],
            renamed=plan.renamed(w.name),
        ),
        code=lambda w: fingerprint("workflow.presenting.render", *plan.code_of(w.name)),
    run:
        work("presenting.render", params.job, log)


NOTEBOOKS = expand(f"{plan.notebook_folder}/{{name}}.ipynb", name=plan.notebooks)


rule website:
    input:
        NOTEBOOKS,
        sorted({p for kind in FILES.values() for files in kind.values() for p in files.values()}),
    output:
        f"{plan.results}/site/index.html",
        expand(f"{plan.results}/site/{{name}}.html", name=plan.notebooks),
    log:
        f"{plan.results}/logs/website.log",
    params:
        job=dict(
            folder=f"{plan.results}/site",
            notebooks=NOTEBOOKS,
            files=FILES,
            claims=plan.claims if "01-overview" in plan.notebooks else "",
            provenance=plan.provenance,
            origin=list(messages.origin(runs)),
        ),
        code=lambda w: sources.fingerprint(),
    run:
        work("website.build", params.job, log)
