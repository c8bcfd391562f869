"""One thread for BLAS while a run lasts.

Most of a run's matrices are small. Between two of them, the idle threads of NumPy's BLAS and of
SciPy's spin, and take the cores from each other, from the kernels and from the workers.
"""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import ThreadpoolController

# Not OMP_NUM_THREADS: job scripts set it to all the cores, which the workers take too.
_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


def one_blas_thread() -> AbstractContextManager[Any]:
    """Unless the environment asks for more. Within another such block, it changes nothing."""
    wants_more = any(os.environ.get(name, "") not in ("", "1") for name in _SETTINGS)
    if wants_more or all(library.num_threads == 1 for library in _libraries().lib_controllers):
        return nullcontext()
    limit: AbstractContextManager[Any] = _libraries().limit(limits=1)
    return limit


@cache
def _libraries() -> ThreadpoolController:
    import_module("scipy.linalg")  # only those that are loaded are found
    return ThreadpoolController().select(user_api="blas")
