"""The family of laws that Chan and Kroese (2011) fit to a portfolio."""

from typing import cast

import numpy as np

from ce.families import Normal, Product
from ce.families.normal import LOG_ROOT_TWO_PI
from ce.models.normals import normals
from ce.types import Array


class PortfolioLaw(Product):
    """A product whose last part is the obligors' own normals, all with one standard deviation.

    That part has nearly all of the columns, so it is drawn in place and its density makes no copy.
    """

    def _sample(self, n: int, rng: np.random.Generator) -> Array:
        own = cast(Normal, self.parts[-1])
        common = np.zeros(self.dim - own.dim)
        x = normals(n, np.append(common, own.mean), np.append(common, own.std), rng)
        for part, block in self._blocks(x)[:-1]:
            block[:] = part._sample(n, rng)
        return x

    def _logpdf(self, x: Array) -> Array:
        own, (*common, (_, eta)) = cast(Normal, self.parts[-1]), self._blocks(x)
        squares = np.vecdot(eta, eta) - 2 * (eta @ own.mean) + own.mean @ own.mean  # |eta - mean|^2
        std = own.std[0]
        of_eta = -0.5 * squares / std**2 - own.dim * (np.log(std) + LOG_ROOT_TWO_PI)
        return sum((part._logpdf(block) for part, block in common), of_eta)
