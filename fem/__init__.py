"""Frames and trusses whose every number may be an expression, and their analysis."""

from .material import Material
from .load_path import LoadPath
from .shapes import Mode
from .critical import NoDerivativeError
from .model import Model
from .sections import Box, ISection, Rectangle, Section, Tube
from .static import Static
from .stiffness import MechanismError

__all__ = [
    "Box",
    "ISection",
    "LoadPath",
    "Material",
    "Mode",
    "MechanismError",
    "Model",
    "NoDerivativeError",
    "Rectangle",
    "Section",
    "Static",
    "Tube",
]
