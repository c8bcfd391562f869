"""Frames and trusses whose every number may be an expression, and their analysis."""

from .catalogue import Catalogue
from .critical import NoDerivativeError
from .element_check import check_element
from .elements.element import Element
from .elements.timoshenko import Timoshenko
from .load_path import LoadPath
from .material import Material
from .model import Model
from .readers.read import read_model
from .readers.text import UnreadWarning
from .sections import Box, ISection, Rectangle, Section, Tube
from .shapes import Mode
from .static import Static
from .stiffness import MechanismError

__all__ = [
    "Box",
    "Catalogue",
    "Element",
    "ISection",
    "LoadPath",
    "Material",
    "MechanismError",
    "Mode",
    "Model",
    "NoDerivativeError",
    "Rectangle",
    "Section",
    "Static",
    "Timoshenko",
    "Tube",
    "UnreadWarning",
    "check_element",
    "read_model",
]
