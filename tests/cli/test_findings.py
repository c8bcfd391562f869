"""The command and its report show what the checks of the model have found."""

import sys

import pytest

from betaframe.cli import main

SCRIPT = """
from betaframe.fem import Material, Model, Section
from betaframe.optimize import Problem
from betaframe.reliability import Normal, beta
from betaframe.sensitivity import Design

A, model = Design("A", 1, lower=0.1, upper=5), Model(dim=2)
model.node(0, 0, 0)
model.node(1, 1, 0)
for name in ("bar", "<b>again"):
    model.truss(name, 0, 1, Material(E=1), Section(A=A))
model.pin(0)
model.support(1, "uy")
model.load(1, fx=Normal("P", mean=1, std=0.1))
model.load(1, fx=1, case="wind")
problem = Problem(A, [beta(1 - model.static({"default": 1}).displacement(1, "ux")) >= 3])
"""


@pytest.mark.filterwarnings("ignore::betaframe.fem.ModelWarning")
def test_findings_are_printed_and_in_the_page(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "bar.py").write_text(SCRIPT)
    assert main(["run", str(tmp_path / "bar.py"), "--out", str(tmp_path), "--no-check"]) == 0
    printed, page = capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")
    for finding in ("again", "join the same nodes", "uses load case"):
        assert finding in printed
        assert finding in page
    assert "<b>again" not in page
