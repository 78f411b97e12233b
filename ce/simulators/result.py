"""What `ce.first_passage` returns, and the reasons not to trust it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ce.estimate import Estimate
from ce.estimate.statistics import HEAVIEST_TAIL, LARGEST_SHARE
from ce.simulators.splitting import REPEATS, Pass, estimates
from ce.types import Array
from ce.weights import Tally, log_abs, log_sum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FEWEST_ANCESTORS = 25  # effective ones; the relative error is about one over their root
MOST_EXTINCT = 0.25  # of the repeats
REMEDY = "Raise the budget, or use a score that better tells how likely a state is to get there."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Passage(Estimate):
    """An estimate of a first-passage probability, with a few paths that got there."""

    _examples: Sequence[Array] = ()

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the levels, and where a few paths first reached each. This needs matplotlib."""
        from ce.plotting import plot_passage

        return plot_passage(self.history, self._examples, ax)


@dataclass
class Totals:
    """What the runs that count add up to."""

    repeats: Tally = field(default_factory=Tally)
    ancestors: Tally = field(default_factory=Tally)
    rows: list[dict[str, float]] = field(default_factory=list)
    extinct: int = 0
    unfinished: int = 0

    def add(self, run: Pass) -> None:
        own, descendants = estimates(run), np.bincount(run.ancestors, run.weights)
        self.repeats.add(log_abs(own) + run.log_unit, REPEATS)
        log_shares = log_abs(descendants[descendants > 0]) + run.log_unit
        self.ancestors.add(log_shares, int(run.rows[0]["paths"]))
        self.rows += run.rows
        self.extinct += int(np.sum(own == 0))
        self.unfinished += run.unfinished

    @property
    def relative_error(self) -> float:
        """That of the repeats, but so few can agree by luck: no less than the ancestors' own."""
        return max(self.repeats.relative_error, self.ancestors.relative_error)

    def history(self) -> pd.DataFrame:
        levels = pd.DataFrame(self.rows).groupby("level", as_index=False)
        history = levels.sum()
        logs = [float(log_sum(rows.log_probability.to_numpy())) for _, rows in levels]
        return history.assign(
            log_probability=np.array(logs) - math.log(self.repeats.count / REPEATS)
        )

    def doubts(self) -> list[str]:
        count, found = self.repeats.count, []
        if self.unfinished:
            found.append(
                f"The budget ran out before {self.unfinished:,} paths had ended, so the estimate "
                "may be too low. Raise the budget, or make stop or steps end every path."
            )
        if self.extinct == count:
            reached = [row["level"] for row in self.rows if row["arrived"]]
            best = f"the highest level reached was {max(reached):.6g}" if reached else "none rose"
            return [*found, f"No path reached the threshold: {best}. {REMEDY}"]
        size = self.ancestors.effective_size
        share = 1 / self.ancestors.mass  # as that is in units of the largest
        if self.extinct > MOST_EXTINCT * count:
            found.append(f"{self.extinct} of the {count} repeats died out. {REMEDY}")
        elif size < FEWEST_ANCESTORS or (
            share > LARGEST_SHARE and self.ancestors.tail_index > HEAVIEST_TAIL
        ):
            found.append(
                f"A few ancestors carry the estimate: {size:.0f} in effect, and one of them "
                f"{share:.0%}. {REMEDY}"
            )
        return found

    def estimate(self, evaluations: int, examples: Sequence[Array]) -> Passage:
        log_value = min(round(self.repeats.log_mean, 10), 0)  # so that a sure event gives just 1
        error = self.relative_error
        return Passage(
            value=math.exp(log_value),
            std_error=math.exp(log_value) * error if error < math.inf else math.inf,
            log_value=log_value,
            relative_error=error,
            evaluations=evaluations,
            history=self.history(),
            diagnostics={
                "effective_size": self.ancestors.effective_size,
                "tail_index": self.ancestors.tail_index,
                "repeats": self.repeats.count,
                "extinct": self.extinct,
            },
            _degrees_of_freedom=self.repeats.count - 1,
            _range=(0.0, 1.0),
            _examples=examples,
        )
