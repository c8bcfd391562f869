"""Thousands of limit states at once: on linearized responses, and by true FORM in batches."""

from .formulas import Formulas, Nearest, TabledMode
from .modes import ModeTable
from .planes import TangentPlanes
from .surface import ResponseSurface
from .together import estimated, linearize_together, modes_by_output, search_together
