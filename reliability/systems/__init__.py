"""Series and parallel systems, and their probability to first order."""

from .multinormal import POINTS
from .planes import CutSet, Planes, SystemModes
from .system import System, parallel, series, series_parts
