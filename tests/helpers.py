import re
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


def first(x):
    return x[:, 0]


def total(x):
    return x.sum(axis=1)


def assert_right(result, truth, error=0.1):
    """Within four standard errors, and with an error small enough for that to mean something."""
    assert result.reliable
    assert result.relative_error < error
    assert abs(result.value - truth) <= 4 * result.std_error + 1e-12 * abs(truth)


def chain_gaps(chains, independent):
    """The gap between two sets of column means, in standard errors. `chains` has a row a chain."""
    means = chains.mean(axis=1)
    variance = means.var(axis=0, ddof=1) / len(means) + independent.var(axis=0) / len(independent)
    return np.abs(means.mean(axis=0) - independent.mean(axis=0)) / np.sqrt(variance)


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
