"""Solvers for a nonlinear program, which know nothing of structures or of reliability."""

from .driver import NOISY, is_optimal, minimize
from .joint5 import joint5
from .program import NO_VALUE, InfeasibleError, Multipliers, Program, Sample
from .restoration import restore
from .sqp import Sqp
