"""Random variables, and the reliability of limit states g, where g <= 0 is failure."""

from .analysis import form
from .first_order import FormResult
from .indices import beta, pf
from .sampling import SampledResult, SamplingWarning, design_points, failure_probability
from .second_order import SormResult, sorm
from .systems import parallel, series
from .time_variant import (
    GaussianProcess,
    PiersonMoskowitz,
    RectangularWave,
    outcrossing_rate,
    pf_over,
)
from .variables import (
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    RandomVariable,
    Uniform,
    Weibull,
    correlated,
    from_scipy,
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
