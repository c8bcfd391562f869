"""The plots, each of which takes and returns matplotlib axes."""

from .betas import draw_member_betas, plot_betas, plot_importance, plot_member_betas, plot_sweep
from .convergence import plot_convergence
from .drawing import Drawing
from .response import node_moves, plot_deformed, plot_forces
from .stability import plot_load_path, plot_mode
from .structure import axes_pair, plot_comparison, plot_structure
