"""One job: `python -m workflow MODULE[:FUNCTION] JSON [ARGUMENT...]`. The default is `main`."""

import importlib
import json
import os
import sys

if __name__ == "__main__":
    # A sum split over threads rounds differently, and joblib has the cores already.
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
        os.environ[f"{library}_THREADS"] = "1"
    target, arguments, *rest = sys.argv[1:]
    module, _, name = target.partition(":")
    function = getattr(importlib.import_module(f"workflow.{module}"), name or "main")
    function(*rest, **json.loads(arguments))
