"""Random errors in the positions of nodes."""

from collections.abc import Hashable, Iterable

from betaframe.fem import Model
from betaframe.fem.parts import look_up
from betaframe.reliability import Normal
from betaframe.sensitivity.expression import Value


def add_imperfections(
    model: Model, nodes: Iterable[Hashable], std: Value, axes: str | None = None
) -> None:
    """Move each of `nodes` by independent normal errors along `axes`, by default all of them.

    `std` may be a design variable. The errors are named as in "dz[7]". The structure is free of
    stress in its imperfect shape, and lengths and volumes stay nominal outside `beta` and `pf`.
    """
    every = "xyz"[: model.dim]
    axes = every if axes is None else axes
    if not axes or not set(axes) <= set(every):
        raise ValueError(f"`axes` takes letters from {every!r}, not {axes!r}.")
    chosen = list(dict.fromkeys([nodes] if isinstance(nodes, str) else nodes))
    for node in chosen:
        look_up(model.nodes, node, "node")
    for node in chosen:
        model.move(
            node, **{f"d{a}": Normal(f"d{a}[{node}]", mean=0, std=std) for a in every if a in axes}
        )
