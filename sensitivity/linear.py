"""Matrix products on expressions, which give correlated variables from independent ones."""

from collections.abc import Sequence

import numpy as np

from .arrays import Floats
from .errors import DomainError
from .expression import Expr, Value
from .operation import Operation, Pullback

# Up to this many terms, single instructions are quicker than a call out of the interpreter.
_INLINE_TERMS = 400


class _Product(Operation):
    is_smooth = True

    def __init__(self, matrix: Floats, vector: Sequence[Value]) -> None:
        self.matrix, self.args = matrix, tuple(vector)

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        return self.matrix @ inputs, lambda seed: seed @ self.matrix

    def run_batch(self, inputs: Floats, wanted: Floats) -> Floats:
        return np.asarray(self.matrix[wanted] @ inputs)

    def linearize_batch(
        self, inputs: Floats, wanted: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Pullback]:
        rows = self.matrix[wanted]
        return rows @ inputs, lambda seeds: rows.T @ seeds


def product(matrix: Floats, vector: Sequence[Value]) -> list[Value]:
    """matrix (m, n) times `vector` (n,)."""
    if np.count_nonzero(matrix) > _INLINE_TERMS:
        return _Product(matrix, vector).outputs(len(matrix))
    return [
        sum((a * x for a, x in zip(row, vector, strict=True) if a), 0.0) for row in matrix.tolist()
    ]


def _root(matrix: Floats, what: str) -> tuple[Floats, Floats]:
    """Eigenvectors, and the square roots of the eigenvalues."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -1e-9 * eigenvalues[-1]:
        raise DomainError(
            f"{what} is not positive semi-definite (least eigenvalue {eigenvalues[0]:.3g}): "
            "no variables can have these correlations together."
        )
    return vectors, np.sqrt(np.maximum(eigenvalues, 0))


class _RootProduct(Operation):
    is_smooth = True

    def __init__(self, entries: Sequence[Value], vector: Sequence[Value], label: str) -> None:
        self.args, self.size, self.label = (*entries, *vector), len(vector), label

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        matrix, vector = inputs[: -self.size].reshape(self.size, -1), inputs[-self.size :]
        basis, roots = _root(matrix, self.label)
        root = (basis * roots) @ basis.T

        def pullback(seed: Floats) -> Floats:
            # dC = dS S + S dS, which the eigenvectors turn into a division.
            sums = np.maximum(roots[:, None] + roots, 1e-8 * roots[-1])
            by_matrix = basis @ (np.outer(seed @ basis, vector @ basis) / sums) @ basis.T
            return np.concatenate([(by_matrix + by_matrix.T).ravel() / 2, root @ seed])

        return root @ vector, pullback


def root_product(entries: Sequence[Value], vector: Sequence[Value], what: str) -> list[Value]:
    """S `vector`, where S S = C is the symmetric root of C (n, n), given by its n² `entries`.

    Unlike a Cholesky factor, this root does not depend on the order of the variables.
    """
    if any(isinstance(entry, Expr) for entry in entries):
        return _RootProduct(entries, vector, what).outputs(len(vector))
    basis, roots = _root(np.array(entries).reshape(len(vector), -1), what)
    return product((basis * roots) @ basis.T, vector)
