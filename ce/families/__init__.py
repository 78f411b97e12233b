"""Laws that can be sampled, evaluated, and fitted to weighted points."""

from ce.families.adaptive import AdaptiveNormal
from ce.families.base import Family
from ce.families.box import Box
from ce.families.composite import Mixture, Product
from ce.families.discrete import Bernoulli, Categorical
from ce.families.exponential import Exponential
from ce.families.gamma import Gamma
from ce.families.normal import Normal
from ce.families.parametric import Parametric
from ce.families.permutation import Permutation

__all__ = [
    "AdaptiveNormal",
    "Bernoulli",
    "Box",
    "Categorical",
    "Exponential",
    "Family",
    "Gamma",
    "Mixture",
    "Normal",
    "Parametric",
    "Permutation",
    "Product",
]
