"""How often load processes make a limit state fail."""

from .crossings import Outcrossing
from .rates import Rare, outcrossing_rate, pf_over
