"""The lives of worker processes: when they are started anew, and how they end with their parent."""

import hashlib
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from ce.calling.modules import loaded

WATCH_SECONDS = 0.1  # between a worker's looks at its parent


def options(backend: Any, generation: int) -> dict[str, Any]:
    """Return the options of a pool. joblib keeps its processes for as long as these stay the same.

    So they hold a digest of all that a process takes over only as it starts, and of `generation`.
    A large array reaches a worker as a mapped file, which the function may write to as to a copy.
    """
    inherited = sorted(os.environ.items()), os.getcwd(), sys.path, loaded()
    digest = hashlib.sha256(ascii((inherited, generation)).encode()).hexdigest()
    own = getattr(backend, "backend_kwargs", {})
    initargs = digest, own.get("initializer"), own.get("initargs", ())
    return {"mmap_mode": "c", "initializer": _start, "initargs": initargs}


def _start(digest: str, initializer: Callable[..., Any] | None, arguments: Any) -> None:
    end_with_parent()
    if initializer:
        initializer(*arguments)


def end_with_parent() -> None:
    """Have this process end when its parent does, however that ends."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            try:
                parent.join()
            except ValueError:  # joblib gives a handle to wait on only on Windows
                while os.getppid() == parent.pid:
                    time.sleep(WATCH_SECONDS)
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
