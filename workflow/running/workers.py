"""The processes that run the jobs.

Loading pandas, SciPy and matplotlib takes longer than most tables do, so a worker outlives its
job. There are never more of one kind than the jobs that have run side by side.
"""

import atexit
import gc
import importlib
import json
import os
import subprocess
import sys
import traceback
from contextlib import suppress
from typing import Any

from workflow.running.files import ROOT

CAN_FORK = sys.platform == "linux"  # macOS's own libraries do not survive a fork
# A sum split over threads rounds differently, and the jobs have the cores already.
ONE_THREAD = {f"{n}_THREADS": "1" for n in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")}

_idle: dict[bool, list[subprocess.Popen]] = {False: [], True: []}


def run(function: str, arguments: dict[str, Any], log: str, *, fresh: bool = False) -> bool:
    """Call "module:function" of the study in a worker, and tell whether it succeeded.

    A `fresh` job sees nothing that another has left in memory. Simulations need that, since they
    record the data files that they read.
    """
    try:
        worker = _idle[fresh].pop()
    except IndexError:
        worker = _start(fresh)
    assert worker.stdin and worker.stdout
    with suppress(BrokenPipeError):
        print(json.dumps([function, arguments, log]), file=worker.stdin, flush=True)
    answer = worker.stdout.readline()
    if answer and (CAN_FORK or not fresh):
        _idle[fresh].append(worker)
    else:
        worker.communicate()
    code = int(answer) if answer else worker.returncode or 1
    if code < 0:
        print(f"The job of {log} was killed by signal {-code}.", file=sys.stderr)
    return code == 0


@atexit.register
def _dismiss() -> None:
    """Wait for the workers, so that their time counts as this process's children's."""
    for worker in (*_idle[False], *_idle[True]):
        worker.communicate()


def _start(fresh: bool) -> subprocess.Popen:
    """A worker ends with its input, and so with this process, however that ends."""
    command = [sys.executable, "-m", "workflow", "running.workers:serve"]
    # With --directory it starts elsewhere, and must still find the study.
    places = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
    return subprocess.Popen(
        [*command, json.dumps({"forking": fresh and CAN_FORK})],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": places},
    )


def serve(forking: bool) -> None:
    """Answer each line of the input, which is a job, with a line that holds its exit code."""
    jobs, answers = open(os.dup(0)), open(os.dup(1), "w")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a job prints goes to the terminal
    if forking:
        _load_libraries()
    with suppress(KeyboardInterrupt, BrokenPipeError):
        for line in jobs:
            code = (_call_in_a_copy if forking else _call)(*json.loads(line))
            sys.stdout.flush()
            print(code, file=answers, flush=True)


def load(function: str) -> Any:
    """Return "module:function" of the study. The default function is `main`."""
    module, _, name = function.partition(":")
    return getattr(importlib.import_module(f"workflow.{module}"), name or "main")


def _load_libraries() -> None:
    """Load what simulations need, but none of the user's code."""
    importlib.import_module("ce")
    importlib.import_module("scipy.stats")
    importlib.import_module("numba").njit(lambda: 0)()  # its first use loads most of it


def _call_in_a_copy(function: str, arguments: dict[str, Any], log: str) -> int:
    with suppress(Exception):  # the copy will meet it again, and log it
        load(function)
    gc.freeze()  # or the copy's collector would touch, and so duplicate, all of the memory
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    sys.exit(_call(function, arguments, log))


def _call(function: str, arguments: dict[str, Any], log: str) -> int:
    environment, terminal, code = dict(os.environ), os.dup(2), 1
    try:
        with open(log, "w") as file:
            os.dup2(file.fileno(), 2)
        load(function)(**arguments)
        code = 0
    except SystemExit as error:  # a message for the user, which a full disk must not swallow
        os.write(terminal, f"{error}\n".encode())
        with suppress(OSError):
            print(error, file=sys.stderr)
    except Exception:
        with suppress(OSError):
            traceback.print_exc()
    with suppress(OSError):
        sys.stderr.flush()
    os.dup2(terminal, 2)
    os.close(terminal)
    os.environ.clear()
    os.environ.update(environment)
    return code
