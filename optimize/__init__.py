"""The cheapest design that meets its reliability and other constraints."""

from . import costs
from .problem import Problem
from .program import InfeasibleError
from .result import ConstraintResult, Iteration, Result

__all__ = ["ConstraintResult", "InfeasibleError", "Iteration", "Problem", "Result", "costs"]
