"""Series and parallel systems, and their probability to first order."""

from .planes import CutSet, Planes, SystemModes
from .system import System, series, series_parts
