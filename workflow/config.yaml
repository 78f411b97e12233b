# Change a value here, or for one run: snakemake --config seed=7 scale=quick

scale: paper        # or quick: fewer draws, and everything goes under results/quick/
runs: simulate      # or reference: take the stored runs, and simulate nothing
seed: 2013
replications: {}    # one number for all experiments, or by name: {network: 1000}
settings: {}        # more rows, by experiment: {portfolio: {nu: [6]}}
workers: 8          # the most joblib workers in one job

show: {}            # what an exhibit shows: {portfolio_cdf: {nu: [4, 12], method: [CE, VM]}}
figure_width: 3.4   # inches; one column of a journal
font_size: 8        # points
figure_formats: [pdf, png]
table_width: 4.75   # inches; the text of LaTeX's article class
font_family: Times  # of the figures; or Computer Modern, sans-serif, or an installed font
latex_text: false   # true: LaTeX sets the text of the figures
span_columns: false # true, or a list of names: these are set across two columns (table*, figure*)
span_width: 6.45    # inches; the width of two columns
