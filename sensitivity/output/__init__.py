"""What every package prints and writes: tables, progress, and files that are never half there."""

from .files import errors_naming, write_whole
from .progress import ProgressLine
from .records import from_json
from .tables import first_few, table
