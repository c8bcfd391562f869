"""The methods of `Problem.solve`: each a way to pose the problem as a nonlinear program."""

from .methods import METHODS
from .nested import solve_nested
from .reiteration import WithSorm
