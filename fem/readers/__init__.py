"""Models and catalogues from files."""

from .read import read_model
from .text import PathLike, UnreadWarning, some, warn_unread
