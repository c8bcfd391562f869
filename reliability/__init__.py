"""Random variables, and the reliability of limit states g, where g <= 0 is failure."""

from .distributions import (
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    RandomVariable,
    Uniform,
    Weibull,
)
from .estimates import SampledResult
from .multistart import design_points
from .sampling import failure_probability
from .first_order import FormResult, form
from .indices import beta, pf
from .nataf import correlated
from .scipy_variables import from_scipy
from .second_order import SormResult, sorm

__all__ = [
    "Exponential",
    "FormResult",
    "Gamma",
    "Gumbel",
    "Lognormal",
    "Normal",
    "RandomVariable",
    "SormResult",
    "Uniform",
    "Weibull",
    "beta",
    "correlated",
    "SampledResult",
    "design_points",
    "failure_probability",
    "form",
    "from_scipy",
    "pf",
    "sorm",
]
