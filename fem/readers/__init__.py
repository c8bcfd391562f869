"""Models and catalogues from files."""

from ..checks import some
from .read import read_model
from .text import PathLike, UnreadWarning, warn_unread
