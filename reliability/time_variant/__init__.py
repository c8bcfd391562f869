"""How often load processes make a limit state fail."""

from .crossings import Outcrossing
from .rates import (
    GaussianProcess,
    PiersonMoskowitz,
    Rare,
    RectangularWave,
    outcrossing_rate,
    pf_over,
)
