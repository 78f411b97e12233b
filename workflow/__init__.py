"""The study: it replicates the five source texts with the public names of `ce`."""

import sys

# jsonschema imports this checker of web addresses if it can, and Jupyter installs it. Nothing here
# needs it, and it builds a parser for seconds at the start of Snakemake and of each notebook's job.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
