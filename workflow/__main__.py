"""One job: `python -m workflow MODULE JSON [ARGUMENT...]` calls that module's `main`."""

import importlib
import json
import os
import sys

if __name__ == "__main__":
    # A sum split over threads rounds differently, and joblib has the cores already.
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
        os.environ[f"{library}_THREADS"] = "1"
    module, arguments, *rest = sys.argv[1:]
    importlib.import_module(f"workflow.{module}").main(*rest, **json.loads(arguments))
