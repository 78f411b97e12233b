"""The diagnostic plot of an estimate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

try:
    from matplotlib import pyplot as plt
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plotting needs matplotlib: pip install matplotlib") from error


def plot_diagnostics(history: pd.DataFrame, shares: Sequence[float], reliable: bool) -> Figure:
    """Draw the probability at each level, and each of the largest weights' share of the total."""
    figure, (search, weights) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    if "log_probability" in history:
        stages = (
            history.groupby("stage", sort=False) if "stage" in history else [("levels", history)]
        )
        for (stage, rows), marker in zip(stages, "os^D", strict=False):
            search.plot(
                rows.index + 1, rows.log_probability / np.log(10), marker + "-", label=stage
            )
        search.xaxis.set_major_locator(MaxNLocator(integer=True))
        search.legend()
    else:
        search.text(0.5, 0.5, "no levels", ha="center", transform=search.transAxes)
    search.set(title="The search", xlabel="step", ylabel="log10 of the level's probability")
    if len(shares):
        weights.loglog(np.arange(1, len(shares) + 1), shares, ".")
    verdict = "reliable" if reliable else "NOT reliable"
    weights.set(title=f"The largest weights ({verdict})", xlabel="rank")
    weights.set(ylabel="share of the estimate", ylim=(max(min(shares, default=1), 1e-12) / 3, 1))
    return figure
