"""Pictures of models and results. Each function takes and returns matplotlib axes."""

from .convergence import plot_convergence
from .structure import plot_structure

__all__ = ["plot_convergence", "plot_structure"]
