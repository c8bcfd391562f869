"""Checking an optimum by sampling, and correcting it."""

from .correction import solve_sampled
from .sampled_check import Effort, SampledCheck, is_explicit
from .significance import TOLERANCE
