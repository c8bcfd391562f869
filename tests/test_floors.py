import runpy
from pathlib import Path

import pytest

faults = runpy.run_path(str(Path(__file__).parents[1] / ".ci" / "floors.py"))["faults"]


@pytest.mark.parametrize(
    ("line", "allowed"),
    [
        ("from betaframe.sensitivity.tape import Tape", True),
        ("from .mesh import Mesh", True),
        ("from betaframe.reliability import beta", False),
        ("from betaframe import optimize", False),
        ("def late():\n    import betaframe.sfem", False),
        ("from ..report import plot_structure", False),
        ("import optimize", False),
    ],
)
def test_what_fem_may_import(line, allowed):
    assert (not list(faults(Path("fem/model.py"), line.encode()))) == allowed
