"""Random variables and load processes, as functions of standard normal ones."""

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
from .nataf import correlated
from .processes import GaussianProcess, Jumping, RectangularWave, Smooth
from .scipy_variables import from_scipy
from .special import log_density
from .spectra import PiersonMoskowitz
