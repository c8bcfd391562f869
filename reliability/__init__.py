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
from .estimates import SampledResult, SamplingWarning
from .first_order import FormResult, form
from .indices import beta, pf
from .multistart import design_points
from .nataf import correlated
from .sampling import failure_probability
from .scipy_variables import from_scipy
from .second_order import SormResult, sorm
from .systems import parallel, series
from .time_variant import (
    GaussianProcess,
    PiersonMoskowitz,
    RectangularWave,
    outcrossing_rate,
    pf_over,
)

__all__ = [
    "Exponential",
    "FormResult",
    "Gamma",
    "GaussianProcess",
    "Gumbel",
    "Lognormal",
    "Normal",
    "PiersonMoskowitz",
    "RandomVariable",
    "RectangularWave",
    "SampledResult",
    "SamplingWarning",
    "SormResult",
    "Uniform",
    "Weibull",
    "beta",
    "correlated",
    "design_points",
    "failure_probability",
    "form",
    "from_scipy",
    "outcrossing_rate",
    "parallel",
    "pf",
    "pf_over",
    "series",
    "sorm",
]
