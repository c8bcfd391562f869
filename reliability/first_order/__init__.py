"""FORM: the failure modes of a limit state, and the search for their design points."""

from .alpha_gradient import alpha_pullback
from .governing import HORIZONS, RemoteError, design_points, governing
from .hidden_modes import hidden_design_point
from .inverse import least_margin
from .limit_state import as_limit_state, check_is_random, random_tape
from .modes import HORIZON, CollapseMode, Mode, collapse_modes, modes_of
from .points import OFFSET, Point, linearize, near_origin
from .result import FormResult, by_name, form_result
from .search import TOLERANCE, Outcome, Search
from .tana_search import tana_search
