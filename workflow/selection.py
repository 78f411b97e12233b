"""Picking rows of the runs. Experiments import this, so it is kept apart from the summaries."""

from typing import Any

import numpy as np
import pandas as pd


def where(runs: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """Return the rows that have these values."""
    return runs[np.all([runs[column] == value for column, value in values.items()], axis=0)]
