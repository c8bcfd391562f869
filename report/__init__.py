"""Pictures and reports of models and results. Each plot takes and returns matplotlib axes."""

from .folder import write_report
from .plots import (
    plot_betas,
    plot_comparison,
    plot_convergence,
    plot_deformed,
    plot_forces,
    plot_importance,
    plot_load_path,
    plot_member_betas,
    plot_mode,
    plot_structure,
    plot_sweep,
)

__all__ = [
    "plot_betas",
    "plot_comparison",
    "plot_convergence",
    "plot_deformed",
    "plot_forces",
    "plot_importance",
    "plot_load_path",
    "plot_member_betas",
    "plot_mode",
    "plot_structure",
    "plot_sweep",
    "write_report",
]
