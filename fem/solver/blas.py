"""BLAS for kernels, on parts of flat arrays that hold matrices row by row.

np.dot in a kernel takes only whole matrices, and cannot add to its result. Fortran sees each of
these matrices as its transpose, so the calls below swap their sides.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import helper

Matrix = tuple[Floats, int, int]  # an array, where the matrix starts, and the step between rows

_N, _T, _R, _U = b"NTRU"


def _routine(name: str, arguments: int) -> Any:
    """SciPy's routine, called by name: its address would not survive in numba's cache."""
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    binding.add_symbol(f"betaframe_{name}", address)
    return types.ExternalFunction(f"betaframe_{name}", types.void(*[types.voidptr] * arguments))


_dgemm, _dgemv, _dtrsm = _routine("dgemm", 13), _routine("dgemv", 11), _routine("dtrsm", 11)
_sgemm, _strsm = _routine("sgemm", 13), _routine("strsm", 11)


@intrinsic  # type: ignore[untyped-decorator]
def _ref(_: Any, kind: Any) -> Any:
    """A pointer to a number, since Fortran takes every argument by reference."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, values[0]), cgutils.voidptr_t)

    return types.voidptr(kind), emit


# fmt: off
@helper
def gemm(
    m: int, n: int, k: int, alpha: float, A: Matrix, flip: bool, B: Matrix,
    beta: float, C: Matrix,
) -> None:
    """C (m, n) = alpha A (m, k) B (k, n) + beta C. With `flip`, A is stored transposed."""
    real = A[0].dtype.type
    arguments = (
        _ref(np.uint8(_N)), _ref(np.uint8(_T if flip else _N)),
        _ref(np.int32(n)), _ref(np.int32(m)), _ref(np.int32(k)), _ref(real(alpha)),
        B[0][B[1]:].ctypes, _ref(np.int32(B[2])),
        A[0][A[1]:].ctypes, _ref(np.int32(A[2])), _ref(real(beta)),
        C[0][C[1]:].ctypes, _ref(np.int32(C[2])),
    )
    _sgemm(*arguments) if A[0].itemsize == 4 else _dgemm(*arguments)


@helper
def gemv(
    m: int, n: int, alpha: float, A: Matrix, flip: bool, x: Floats, beta: float, y: Floats
) -> None:
    """y = alpha A x + beta y for A (m, n), or the same with Aᵀ."""
    _dgemv(
        _ref(np.uint8(_N if flip else _T)), _ref(np.int32(n)), _ref(np.int32(m)), _ref(alpha),
        A[0][A[1]:].ctypes, _ref(np.int32(A[2])),
        x.ctypes, _ref(np.int32(1)), _ref(beta), y.ctypes, _ref(np.int32(1)),
    )


@helper
def trsm(m: int, n: int, L: Matrix, flip: bool, X: Matrix) -> None:
    """X (m, n) becomes L⁻¹ X, or with `flip` L⁻ᵀ X. L is unit lower triangular."""
    arguments = (
        _ref(np.uint8(_R)), _ref(np.uint8(_U)),
        _ref(np.uint8(_T if flip else _N)), _ref(np.uint8(_U)),
        _ref(np.int32(n)), _ref(np.int32(m)), _ref(L[0].dtype.type(1.0)),
        L[0][L[1]:].ctypes, _ref(np.int32(L[2])),
        X[0][X[1]:].ctypes, _ref(np.int32(X[2])),
    )
    _strsm(*arguments) if L[0].itemsize == 4 else _dtrsm(*arguments)
# fmt: on
