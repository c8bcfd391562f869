"""Reading tables of up to 100,000 members: in seconds, and in time linear in their number."""

import timing  # isort: skip

import sys
import tempfile
from pathlib import Path

from betaframe.fem import Material, Section
from betaframe.fem.readers.read import read_model

SIZES = (10_000, 100_000)
SECONDS, GROWTH = 10.0, 1.5  # for the largest; and its time per member over that of the smallest


def write_girder(folder: Path, members: int) -> None:
    """A Warren girder: each node is joined to the next two."""
    folder.mkdir()
    nodes = (f"{k},{0.75 * k},{1.25 * (k % 2)}" for k in range(members // 2 + 2))
    bars = (f"M{k},{k // 2},{k // 2 + 1 + k % 2},group {k % 20}" for k in range(members))
    (folder / "nodes.csv").write_text("\n".join(["node,x,y", *nodes]))
    (folder / "members.csv").write_text("\n".join(["member,i,j,group", *bars]))


def main() -> int:
    steel, sections = Material(E=210e9), {f"group {k}": Section(A=k + 1) for k in range(20)}
    with tempfile.TemporaryDirectory() as scratch:
        for size in SIZES:
            write_girder(Path(scratch, str(size)), size)
        readers = [
            lambda _, n=n: len(read_model(Path(scratch, str(n)), steel, sections).members)
            for n in SIZES
        ]
        seconds, counts = timing.alternate(readers, [[0], [1], [2]])
    for size, time, count in zip(SIZES, seconds, counts, strict=True):
        print(f"{count[0]:7d} members {time:6.2f} s {1e6 * time / size:6.1f} µs each")
    growth = (seconds[1] / SIZES[1]) / (seconds[0] / SIZES[0])
    return int(seconds[1] > SECONDS or growth > GROWTH)


if __name__ == "__main__":
    sys.exit(main())
