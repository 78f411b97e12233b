"""One job: `python -m workflow MODULE[:FUNCTION] JSON [ARGUMENT...]`. The default is `main`."""

import gc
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
    gc.disable()  # the collector would search the libraries as they load, and again at the exit
    function = getattr(importlib.import_module(f"workflow.{module}"), name or "main")
    gc.freeze()
    gc.enable()
    function(*rest, **json.loads(arguments))
