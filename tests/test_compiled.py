import subprocess
import sys

HELPER = """
from betaframe.sensitivity.compiled import helper
@helper
def offset():
    return {}
"""
USER = """
from betaframe.sensitivity.compiled import kernel
from first import offset
@kernel
def total():
    return 1 + offset()
"""


def test_an_edited_helper_in_another_file_is_recompiled(tmp_path):
    (tmp_path / "second.py").write_text(USER)
    script = "from second import total; print(total(), len(total.stats.cache_hits))"
    answers = []
    for offset in (10, 10, 200):
        (tmp_path / "first.py").write_text(HELPER.format(offset))
        run = subprocess.run(
            [sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True
        )
        answers.append(run.stdout.decode().split())
    assert answers == [["11", "0"], ["11", "1"], ["201", "0"]]
