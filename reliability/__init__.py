"""Random variables, and the reliability of limit states g, where g <= 0 is failure."""

from .analysis import form
from .first_order.result import FormResult
from .indices import beta, pf
from .sampling.estimates import SampledResult, SamplingWarning
from .sampling.multistart import design_points
from .sampling.samplers import failure_probability
from .second_order.paraboloid import SormResult, sorm
from .systems.system import parallel, series
from .time_variant.rates import outcrossing_rate, pf_over
from .variables.distributions import (
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    RandomVariable,
    Uniform,
    Weibull,
)
from .variables.nataf import correlated
from .variables.processes import GaussianProcess, RectangularWave
from .variables.scipy_variables import from_scipy
from .variables.spectra import PiersonMoskowitz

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
