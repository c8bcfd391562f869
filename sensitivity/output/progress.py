"""A line on standard error that says how a long computation is getting on."""

import sys
import time
from typing import Self

_QUIET = 2.0  # seconds before the first line: a short computation shows none
_ON_A_TERMINAL, _IN_A_LOG = 0.2, 5.0  # seconds between lines


class ProgressLine:
    """On a terminal each line replaces the one before, and the last is erased at the end."""

    def __init__(self) -> None:
        self._due, self._shown = time.monotonic() + _QUIET, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def show(self, line: str) -> None:
        if time.monotonic() > self._due:
            self._shown = sys.stderr.isatty()
            print(f"\r{line}\x1b[K" if self._shown else f"{line}\n", end="", file=sys.stderr)
            sys.stderr.flush()
            self._due = time.monotonic() + (_ON_A_TERMINAL if self._shown else _IN_A_LOG)
