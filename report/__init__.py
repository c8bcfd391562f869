"""Pictures of models and results. Each function takes and returns matplotlib axes."""

from .convergence import plot_convergence
from .stability import plot_load_path, plot_mode
from .structure import plot_structure

__all__ = ["plot_convergence", "plot_load_path", "plot_mode", "plot_structure"]
