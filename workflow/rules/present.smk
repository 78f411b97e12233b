"""The rules that show the results. None of them simulates."""

STYLE = {key: plan.config[key] for key in ("figure_width", "font_size")}


localrules:
    stamp,
    tabulate,
    plot,
    render,
    website,


rule tabulate:
    input:
        lambda w: plan.tables[w.name].inputs.values(),
        "workflow/auditing/published.csv",
    output:
        report(f"{plan.results}/tables/{{name}}.csv", caption="caption.rst", category="Tables"),
        f"{plan.results}/tables/{{name}}.tex",
        f"{plan.results}/tables/{{name}}.html",
    wildcard_constraints:
        name="|".join(plan.tables),
    log:
        f"{plan.results}/logs/tabulate/{{name}}.log",
    params:
        job=lambda w, output: arguments(outputs=list(output), **vars(plan.tables[w.name])),
        code=lambda w: fingerprint("workflow.presenting.tabulate", plan.tables[w.name].module),
        caption=lambda w: plan.tables[w.name].caption,
    shell:
        job("presenting.tabulate")


rule stamp:
    """Snakemake knows nothing of a committed figure. A new input makes it draw that once."""
    output:
        touch(plan.stamp),


rule plot:
    input:
        lambda w: plan.figures[w.name].inputs.values(),
        plan.stamp,
        "workflow/auditing/published.csv",
    output:
        report(f"{plan.figure_folder}/{{name}}.png", caption="caption.rst", category="Figures"),
        [f"{plan.figure_folder}/{{name}}.{end}" for end in plan.formats if end != "png"],
    wildcard_constraints:
        name="|".join(plan.figures),
    log:
        f"{plan.results}/logs/plot/{{name}}.log",
    params:
        job=lambda w, output: arguments(outputs=list(output), **vars(plan.figures[w.name]), **STYLE),
        code=lambda w: fingerprint("workflow.presenting.plot", plan.figures[w.name].module),
        style=STYLE,  # Snakemake does not watch a parameter that is made from the output
        caption=lambda w: plan.figures[w.name].caption,
    shell:
        job("presenting.plot")


rule render:
    input:
        lambda w: plan.shown(w.name),
        source="notebooks/{name}.py",
    output:
        f"{plan.notebook_folder}/{{name}}.ipynb",
    log:
        f"{plan.results}/logs/render/{{name}}.log",
    params:
        job=lambda w, output: arguments(
            output=output[0], source=f"notebooks/{w.name}.py", scale=plan.config["scale"]
        ),
        # The live cells can call any part of the library.
        code=fingerprint("workflow.presenting.render", "workflow.display", *plan.library()),
    shell:
        job("presenting.render")


rule website:
    input:
        expand(f"{plan.notebook_folder}/{{name}}.ipynb", name=plan.notebooks),
    output:
        f"{plan.results}/site/index.html",
        expand(f"{plan.results}/site/{{name}}.html", name=plan.notebooks),
    log:
        f"{plan.results}/logs/website.log",
    params:
        job=lambda w, input: arguments(folder=f"{plan.results}/site", notebooks=list(input)),
        code=fingerprint("workflow.presenting.website"),
    shell:
        job("presenting.website")
