"""What a law itself defines, apart from what SciPy would derive from that."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import stats

from ce.distributions import Distribution, catalogue_name
from ce.types import Array

Map: TypeAlias = Callable[[Array], Array]

CLASSIC = stats.rv_continuous | stats.rv_discrete


@dataclass(frozen=True)
class Standard:
    """A law without its location and scale. A method that it does not define is None.

    SciPy fills in such a method by differences, quadrature or subtraction from 1, all of which fail
    silently in a tail. `name` is empty unless the law is one of SciPy's catalogue, which are known
    to be in one piece. `logpdf` is the log mass if the law is discrete.
    """

    label: str
    low: float
    high: float
    logpdf: Map | None = None
    cdf: Map | None = None
    sf: Map | None = None
    name: str = ""
    shapes: tuple[Any, ...] = ()
    loc: float = 0.0
    scale: float = 1.0

    @property
    def cumulative(self) -> bool:
        return bool(self.cdf or self.sf)

    def tails(self, x: Array) -> tuple[Array, Array]:
        """Return P(X <= x) and P(X > x), each from its own method where it is the smaller."""
        if not self.cdf:
            assert self.sf
            above = self.sf(x)
            return 1 - above, above
        below = self.cdf(x)
        above, upper = 1 - below, ~(below < 0.5)
        if self.sf and upper.any():
            above[upper] = self.sf(x[upper])
        return below, above


def standard(law: Distribution, label: str) -> Standard:
    """Return the standard form of `law`."""
    source = law.source
    family = getattr(source, "dist", source)
    if not isinstance(family, CLASSIC):
        guarded = [partial(_guarded, own, ()) for own in (law.logpdf, law.cdf, law.sf)]
        return Standard(label, law.low, law.high, guarded[0], guarded[1], guarded[2])
    names = (family.shapes or "").replace(",", " ").split()
    given = dict(zip([*names, "loc", "scale"], getattr(source, "args", ()), strict=False))
    given |= getattr(source, "kwds", {})
    shapes = tuple(given[name] for name in names)
    base = stats.rv_discrete if law.discrete else stats.rv_continuous

    def own(*names: str) -> str | None:
        """Return the first of these methods that the law's class defines."""
        for name in names:
            for form in (f"_{name}", name):
                if getattr(type(family), form) is not getattr(base, form):
                    return name
        return None

    def method(name: str | None, after: Map | None) -> Map | None:
        call = partial(_guarded, getattr(family, name), shapes) if name else None
        return (lambda x: after(call(x))) if call and after else call

    density = own("logpmf", "pmf") if law.discrete else own("logpdf", "pdf")
    cdf, sf = own("cdf", "logcdf"), own("sf", "logsf")
    if not (density or cdf or sf):
        wanted = "_pmf" if law.discrete else "_pdf"
        raise TypeError(f"{label} does not say what its law is: define {wanted} or _cdf")
    low, high = family.support(*shapes)
    return Standard(
        label,
        float(low),
        float(high),
        logpdf=method(density, np.log if density in ("pdf", "pmf") else None),
        cdf=method(cdf, np.exp if cdf == "logcdf" else None),
        sf=method(sf, np.exp if sf == "logsf" else None),
        name=catalogue_name(family),
        shapes=shapes,
        loc=float(given.get("loc", 0)),
        scale=float(given.get("scale", 1)),
    )


def _guarded(method: Callable[..., Any], shapes: tuple[Any, ...], x: Array) -> Array:
    """Call a method, with NaN at the points so far out that its arithmetic gives up."""
    try:
        return np.array(method(x.ravel(), *shapes), dtype=float).reshape(x.shape)
    except (TypeError, ValueError) as error:
        error.add_note("An input's law must take arrays: wrap its methods in np.vectorize.")
        raise
    except (ArithmeticError, RuntimeError):
        if x.size == 1:
            return np.full(x.shape, np.nan)
    halves = [_guarded(method, shapes, half) for half in np.array_split(x.ravel(), 2)]
    return np.concatenate(halves).reshape(x.shape)
