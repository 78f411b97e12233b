import os

import matplotlib
import pytest
from hypothesis import settings
from quick_study import history, study  # noqa: F401

from workflow.running.workers import ONE_THREAD

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")
matplotlib.use("agg")

SHARED_RUNS = ("history", "stored", "section")  # fixtures that run a study


def pytest_xdist_setupnodes():
    """There is a worker for each core, and threads of BLAS that wait for a core slow all down.

    This is for speed alone. A count that the user has set holds, as does BLAS's own with `-n 0`.
    """
    if not ONE_THREAD.keys() & os.environ.keys():
        os.environ |= ONE_THREAD


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Send the tests of one such run to one worker, so that it is made once."""
    for item in items:
        for name in set(SHARED_RUNS) & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.xdist_group(name))
