"""Any problem as one in standard normals, so that the methods which fit a family apply to it."""

from collections import deque
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ce import checks
from ce.calling import Model
from ce.families import Normal
from ce.methods.moves import Moves
from ce.methods.splitting import subsets
from ce.types import Array, Function, Seed

CHAIN_STEPS = 10  # one over the usual rarity
TINY = 1e-300  # stands in for a tail of 0, whose normal would be infinite


class Standardized:
    """A score of any inputs that the one call takes, as a score of independent standard normals.

    This is the change of variable of Algorithm 3.3 of Kroese, Rubinstein and Glynn (2013).

    Attributes
    ----------
    nominal : Normal
        The law of the normals, as a family whose fit moves the mean alone.
    independent : bool
        Whether the inputs are, so that `normals` can invert `transform`.

    Examples
    --------
    >>> from scipy import stats
    >>> from ce.methods import Standardized, multilevel
    >>> problem = Standardized(lambda load: load, {"load": stats.gumbel_r()})
    >>> round(multilevel(problem.score, problem.nominal, 20, rng=0).log_value)
    -20
    """

    def __init__(self, score: Function, inputs: Any) -> None:
        self._model = Model(score, inputs)
        self.nominal = Normal(np.zeros(self._model.space.dim), fixed="std")
        self.independent = not self._model.space.joints

    def score(self, u: Array) -> Array:
        """Return the score of the inputs that these normals stand for."""
        return self._model(u)

    def transform(self, u: Array) -> Array:
        """Return those inputs, with a column for each random one."""
        return self._model.space.values(u)

    def normals(self, x: ArrayLike, *, rng: Seed = None) -> Array:
        """Invert `transform`, for independent inputs. A discrete value gets one of its normals."""
        space, x = self._model.space, self.nominal._points(x)
        if not self.independent:
            raise TypeError("inputs with a joint law cannot be turned back into standard normals")
        u, rng = np.empty_like(x), np.random.default_rng(rng)
        for i, law in enumerate(filter(None, space.laws)):
            part = rng.random(len(x)) * np.exp(law.logpdf(x[:, i])) if law.discrete else 0
            below, above = law.cdf(x[:, i]) - part, law.sf(x[:, i]) + part
            u[:, i] = np.sign(above - below) * special.ndtri(np.minimum(below, above).clip(TINY))
        return u

    def sample_event(
        self, threshold: float, *, draws: int = 1000, max_levels: int = 50, rng: Seed = None
    ) -> Array:
        """Draw normals given score >= threshold, by the Markov chains of subset simulation.

        Each level takes about so many evaluations as there are `draws`. The result has no rows if
        `max_levels` do not reach the event.
        """
        threshold, rng = checks.number("threshold", threshold), np.random.default_rng(rng)
        chains = -(-checks.count("draws", draws, 2 * CHAIN_STEPS) // CHAIN_STEPS)
        max_levels = checks.count("max_levels", max_levels)
        u = self.nominal.sample(chains * CHAIN_STEPS, rng)

        def height(scores: Array) -> Array:
            return np.minimum(scores, threshold)

        levels = subsets(self.score, u, self.score(u), chains, Moves(rng), height)
        (level,) = deque(islice(levels, max_levels), maxlen=1)
        return level.u[level.scores >= threshold][:draws]
