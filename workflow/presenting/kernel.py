"""Running a notebook's cells in a Jupyter kernel of its own."""

import os
import tempfile
from pathlib import Path

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

LONGEST_FOLDER = 70  # bytes; the whole path of a socket file may have about 100
SHARP_PLOTS = "--InlineBackend.figure_formats=retina"  # two pixels for each one that is shown


def execute(notebook: NotebookNode, folder: Path) -> None:
    """Fill in the outputs of the cells, which run in this folder."""
    long = os.name == "posix" and len(os.fsencode(tempfile.gettempdir())) > LONGEST_FOLDER
    with tempfile.TemporaryDirectory(dir="/tmp" if long else None) as scratch:
        os.environ["IPYTHONDIR"] = scratch  # neither the user's settings nor their history
        # With no kernel folders the kernel is this Python. Socket files cannot race as ports do.
        manager = AsyncKernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            connection_file=f"{scratch}/kernel.json",
        )
        if os.name == "posix":
            manager.transport, manager.ip = "ipc", f"{scratch}/kernel"
        client = NotebookClient(notebook, manager, record_timing=False, coalesce_streams=True)
        client.extra_arguments = [SHARP_PLOTS]
        client.execute(cwd=str(folder), cleanup_kc=True)
