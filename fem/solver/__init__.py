"""The sparse L D Lᵀ solver: ordering, symbolic and numeric factorization, and substitution."""

from .ldl import Factor
from .memory import require
from .symbolic import analyse
