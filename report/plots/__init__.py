"""The plots, each of which takes and returns matplotlib axes."""

from .drawing import Drawing
from .figures import PICTURES, Picture, pictures
from .response import node_moves
