"""Expressions of design and random variables, their values and their exact derivatives."""

from .check import GradientCheck, check_gradient
from .discrete import Discrete
from .errors import CollapseError, ConvergenceError, DomainError
from .evaluation import evaluate, gradient
from .expression import Constraint, Expr
from .function import Function
from .variables import Design

__all__ = [
    "CollapseError",
    "Constraint",
    "ConvergenceError",
    "Design",
    "Discrete",
    "DomainError",
    "Expr",
    "Function",
    "GradientCheck",
    "check_gradient",
    "evaluate",
    "gradient",
]
