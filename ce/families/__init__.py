"""Laws that can be sampled, evaluated, and fitted to weighted points."""

from ce.families.base import Family
from ce.families.composite import Mixture, Product
from ce.families.discrete import Bernoulli, Categorical
from ce.families.exponential import Exponential
from ce.families.gamma import Gamma
from ce.families.normal import Normal
from ce.families.parametric import Parametric

__all__ = [
    "Bernoulli",
    "Categorical",
    "Exponential",
    "Family",
    "Gamma",
    "Mixture",
    "Normal",
    "Parametric",
    "Product",
]
