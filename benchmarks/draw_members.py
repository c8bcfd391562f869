"""Drawing 10,000 members, from the model to a PNG file: in seconds."""

import timing  # isort: skip

import io
import itertools
import sys

import numpy as np
from matplotlib.figure import Figure

from betaframe.fem import Material, Model, Section
from betaframe.report import plot_deformed, plot_forces, plot_structure
from betaframe.sensitivity import Design

SECONDS = 10.0
GRIDS = {2: (72, 72), 3: (16, 16, 14)}  # nodes each way


def frame(shape: tuple[int, ...]) -> Model:
    model, steel = Model(dim=len(shape)), Material(E=210e9)
    areas = [Design(f"A{level}", 0.02 - 1e-4 * level) for level in range(shape[-1])]
    sections = [Section(A=A, Iz=A * A, Iy=A * A, J=A * A) for A in areas]
    points = list(itertools.product(*map(range, shape)))
    for point in points:
        model.node(str(point), *(4 * k for k in point))
    for point in points:
        for step in np.eye(len(shape), dtype=int):
            if (end := str(tuple((point + step).tolist()))) in model.nodes:
                model.beam(len(model.members), str(point), end, steel, sections[point[-1]])
        if point[-1] == 0:
            model.fix(str(point))
        elif point[0] == 0:
            model.load(str(point), fx=1e4)
    return model


def main() -> int:
    slowest = 0.0
    for dim, shape in GRIDS.items():
        model = frame(shape)
        static = model.static()
        plots = {plot_structure: model, plot_deformed: static, plot_forces: static}

        def draw(plot, dim=dim, plots=plots):
            ax = plot(plots[plot], ax=Figure().add_subplot(projection="3d" if dim == 3 else None))
            ax.figure.savefig(io.BytesIO(), format="png")

        for plot in plots:
            (seconds,), _ = timing.alternate([draw], [[plot]] * 3)
            print(f"{dim}D {len(model.members):6d} members {plot.__name__:15} {seconds:5.2f} s")
            slowest = max(slowest, seconds)
    return int(slowest > SECONDS)


if __name__ == "__main__":
    sys.exit(main())
