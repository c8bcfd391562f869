"""Random variables and load processes, as functions of standard normal ones."""

from .distributions import RandomVariable
from .processes import Jumping, Smooth
from .special import log_density
