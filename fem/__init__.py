"""Frames and trusses whose every number may be an expression, and their analysis."""

from .material import Material
from .model import Model
from .sections import Box, ISection, Rectangle, Section, Tube
from .static import Static
from .stiffness import MechanismError

__all__ = [
    "Box",
    "ISection",
    "Material",
    "MechanismError",
    "Model",
    "Rectangle",
    "Section",
    "Static",
    "Tube",
]
