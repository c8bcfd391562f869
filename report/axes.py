"""What the plots share."""

from typing import Any


def axes_for(ax: Any, dim: int = 2) -> Any:
    """`ax` if it suits a plot in `dim` dimensions; new axes if it is None."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot(
            projection="3d" if dim == 3 else None
        )
    if (ax.name == "3d") != (dim == 3):
        raise ValueError(
            f"This plot needs axes made {'with' if dim == 3 else 'without'} projection='3d'."
        )
    return ax
