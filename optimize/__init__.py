"""The cheapest design that meets its reliability and other constraints."""

from . import costs, precompile  # noqa: F401
from .nlp.program import InfeasibleError
from .problem import Problem
from .quality import expected_failure_cost, quality_cost
from .result import ConstraintResult, Iteration, Result
from .tradeoff import Sweep, sweep

__all__ = [
    "ConstraintResult",
    "InfeasibleError",
    "Iteration",
    "Problem",
    "Result",
    "Sweep",
    "costs",
    "expected_failure_cost",
    "quality_cost",
    "sweep",
]
