"""Pictures of reliability."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize

from betaframe.optimize import Problem, Result
from betaframe.optimize.tradeoff import Sweep
from betaframe.reliability.first_order import FormResult

from ..study import Study, falls_short
from .axes import axes_for, colour_bar, frame, legend_below, short
from .boundary import draw_supports
from .drawing import Drawing, add_lines

_ROWS = 24
_SAFETY = ListedColormap(colormaps["plasma_r"](np.linspace(0.15, 1, 256)))


def plot_betas(result: Result, ax: Any = None) -> Any:
    """Each beta against its target; of many, those with the least to spare."""
    rated = [c for c in result.constraints if c.beta is not None and c.target is not None]
    if not rated:
        raise ValueError("The result has no constraint with a beta and a target.")
    shown = sorted(rated, key=lambda c: (not falls_short(c), round(c.margin or 0, 3)))[:_ROWS]
    ax, rows = axes_for(ax), np.arange(len(shown))
    betas, targets, sampled = np.array([(c.beta, c.target, c.beta_sampled) for c in shown], float).T
    bound = np.array([c.beta_is_bound for c in shown])
    ax.hlines(rows, targets, betas, color="C0", linewidth=1)
    ax.vlines(targets, rows - 0.5, rows + 0.5, color="k", label="target")
    for which, marker, label in ((~bound, "o", "FORM"), (bound, ">", "FORM, at least")):
        if which.any():
            ax.plot(betas[which], rows[which], marker, color="C0", label=label)
    if not np.isnan(sampled).all():
        ax.plot(sampled, rows, "D", color="C1", mfc="none", mew=1.3, label="sampled")
        ends = np.array([c.beta_interval or (None, None) for c in shown], float)
        ax.hlines(rows, *ends.T, color="C1", linewidth=3, alpha=0.5)
    ax.set_yticks(rows, [short(c.name) for c in shown], parse_math=False, size="small")
    low, high = ax.get_xlim()
    limits = min(low, targets.min() - 0.25), max(high, targets.max() + 0.25)
    ax.set(xlabel="beta", xlim=limits, ylim=(len(shown) - 0.3, -0.7))
    of = f": the nearest {len(shown)} of {len(rated)}" if len(rated) > len(shown) else ""
    ax.set_title(f"Beta against target{of}")
    ax.grid(alpha=0.3)
    legend_below(ax)
    return ax


def plot_member_betas(problem: Problem, result: Result, ax: Any = None) -> Any:
    """Each member coloured by the least beta among the constraints on its own forces."""
    return draw_member_betas(Study(problem, result), ax)


def draw_member_betas(study: Study, ax: Any) -> Any:
    if study.model is None or not (rated := study.member_betas):
        raise ValueError(
            "No constraint on a beta uses the forces of one member, as its stress does."
        )
    drawing, members = Drawing(study.model, study.result.design), study.model.members
    ax = axes_for(ax, study.model.dim)
    betas = np.array([rated[name].beta if name in rated else None for name in members], float)
    low = min(np.nanmin(betas), *(c.target for c in rated.values() if c.target is not None))
    high = float(np.clip(np.nanmax(betas), low + 1, low + 4))
    drawing.outline(ax)
    style = {"cmap": _SAFETY, "norm": Normalize(low, high), "linewidths": 1.5 * drawing.width}
    coloured = add_lines(ax, drawing.lines, array=betas, **style)
    texts = {name: f"{'>' * c.beta_is_bound}{c.beta:.1f}" for name, c in rated.items()}
    drawing.label(ax, [texts.get(name, "") for name in members])
    draw_supports(ax, drawing)
    frame(ax, drawing.points)
    colour_bar(ax, coloured, "beta", extend="max" if np.nanmax(betas) > high else "neither")
    ax.set_title("Least beta of each member" + " (grey: no limit)" * (len(rated) < len(betas)))
    return ax


def plot_importance(point: FormResult, ax: Any = None) -> Any:
    """Each random variable's share alpha² of the uncertainty, from what `form` returns."""
    ranked = sorted(point.alpha.items(), key=lambda item: -abs(item[1]))
    shown = [item for item in ranked[:10] if abs(item[1]) > 1e-6]
    ax, names = axes_for(ax), [short(name) for name, _ in shown]
    shares = [100 * alpha**2 for _, alpha in shown]
    kinds = ["failure when high" if alpha > 0 else "failure when low" for _, alpha in shown]
    if (rest := 100 - sum(shares)) > 0.05:
        names, shares, kinds = [*names, "all others"], [*shares, rest], [*kinds, ""]
    for kind, colour in (("failure when high", "C3"), ("failure when low", "C0"), ("", "0.6")):
        if rows := [k for k in range(len(names)) if kinds[k] == kind]:
            bars = ax.barh(rows, [shares[k] for k in rows], color=colour, label=kind)
            ax.bar_label(bars, fmt="%.1f%%", padding=3, size="small")
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set(
        xlabel="importance alpha², in %",
        xlim=(0, 1.15 * max(shares)),
        ylim=(len(names) - 0.4, -0.6),
    )
    ax.set_title(f"Importance factors at beta = {point.beta:.3f}")
    legend_below(ax)
    return ax


def plot_sweep(sweep: Sweep, ax: Any = None) -> Any:
    """The objective against the target beta."""
    ax = axes_for(ax)
    ax.plot(*zip(*sorted(zip(sweep.targets, sweep.objectives, strict=True)), strict=True), "o-")
    ax.set(xlabel="target beta", ylabel="objective", title="The cost of reliability")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(alpha=0.3)
    return ax
