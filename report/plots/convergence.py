"""How an optimization went."""

from typing import Any

from matplotlib.ticker import MaxNLocator

from betaframe.optimize import Result

from .axes import axes_for


def plot_convergence(result: Result, ax: Any = None) -> Any:
    """The objective at each iteration. Open markers are designs that miss a constraint."""
    ax = axes_for(ax)
    ax.plot([step.objective for step in result.history], color="C0", linewidth=1)
    for met, face, label in ((True, "C0", "constraints met"), (False, "white", "not met")):
        steps = [
            (k, s.objective) for k, s in enumerate(result.history) if (s.violation < 1e-3) == met
        ]
        if steps:
            ax.plot(*zip(*steps, strict=True), "o", color="C0", markerfacecolor=face, label=label)
    ax.set(xlabel="iteration", ylabel="objective")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
