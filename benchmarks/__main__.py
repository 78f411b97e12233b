"""Run the benchmarks and print their tables."""

import argparse
import importlib
import os
import warnings

SECTIONS = (
    "reliability",
    "stages",
    "scaling",
    "laws",
    "generated",
    "one_call",
    "limits",
    "parallel",
    "edits",
    "interruptions",
    "costly",
    "costly_named",
    "ablation",
    "explanations",
    "simulators",
    "optimizers",
    "bbob",
    "study",
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", help=f"some of {', '.join(SECTIONS)}; all by default"
    )
    sections = parser.parse_args().sections or SECTIONS
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no section is named {unknown.pop()}: choose from {', '.join(SECTIONS)}")
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "OPENTURNS_NUM"):
        os.environ[f"{library}_THREADS"] = "1"  # before numpy is imported
    try:
        modules = [importlib.import_module(f"benchmarks.{name}") for name in sections]
    except ModuleNotFoundError as error:
        parser.error(f"{error.name} is missing: ./run pip install -e '.[benchmark]'")
    warnings.simplefilter("ignore", UserWarning)  # a poor estimate counts through its error
    lines = [line for module in modules for line in module.run()]
    print("\n| measure | value |\n| --- | --- |", *lines, sep="\n")


if __name__ == "__main__":
    main()
