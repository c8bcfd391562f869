"""Print the sections of docs/reference/measurements.md, or with --write renew them there.

Targets that are missed go to standard error. It stops with an error if a peer's answers differ.
"""

import timing  # noqa: F401  # isort: skip

import argparse
import ctypes.util
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import fresh
import tables

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "reference" / "measurements.md"


def output_of(script: str, *arguments: str) -> str:
    """A script's table as it is, and other output as a block. Status 1 is a missed target."""
    command = [sys.executable, HERE / script, *arguments]
    run = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if not (text := run.stdout.rstrip()):
        raise SystemExit(f"{script} has failed.")
    print(*[f"{script} has missed its target, or failed."] * bool(run.returncode), file=sys.stderr)
    return text if text.startswith("|") else f"```text\n{text}\n```"


SECTIONS = {
    "cases": tables.cases,
    "methods": partial(output_of, "methods.py"),
    "one-level": partial(output_of, "one_level.py"),
    "true-reliability": partial(output_of, "true_reliability.py"),
    "coverage": partial(output_of, "sampling_coverage.py", "20"),
    "samplers": partial(output_of, "sampling.py"),
    "false-misses": partial(output_of, "false_misses.py", "10"),
    "vaults": partial(output_of, "vault_robustness.py", "100"),
    "large-frame": partial(output_of, "space_frame.py", "--check"),
    "large-moduli": partial(output_of, "space_frame.py", "--moduli", "--check"),
    "growth": tables.growth,
    "start-up": tables.starts,
    "reading": partial(output_of, "read_table.py"),
    "drawing": partial(output_of, "draw_members.py"),
}


def write(name: str, text: str) -> None:
    marks = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    page = marks.sub(lambda found: f"{found[1]}{text}\n\n{found[2]}", PAGE.read_text("utf-8"), 1)
    PAGE.write_text(page, "utf-8")


def main() -> None:
    names = ["peers", *SECTIONS]
    parser = argparse.ArgumentParser(prog="python benchmarks", description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        default=names,
        help=f"sections: {', '.join(names)}; or rows of the first: {', '.join(tables.RACES)}",
    )
    parser.add_argument(
        "--openblas",
        metavar="LIBRARY",
        default=ctypes.util.find_library("openblas"),
        help="a libopenblas.so.0 for OpenSeesPy; by default the installed one",
    )
    parser.add_argument("--profile", action="store_true", help="show where a row's time goes")
    parser.add_argument("--write", action="store_true", help="put the sections into the page")
    options = parser.parse_args()
    known = [*tables.RACES] * (not options.write) + names * (not options.profile)
    if unknown := [part for part in options.parts if part not in known]:
        parser.error(f"{unknown[0]} is none of: {', '.join(known)}")
    for part in options.parts:
        if options.profile:
            fresh.call("race.profile", *tables.RACES[part])
            continue
        rows = tables.RACES if part == "peers" else [part]
        text = SECTIONS[part]() if part in SECTIONS else tables.races(rows, options.openblas)
        print(text, end="\n\n", flush=True)
        if options.write:
            write(part, text)


if __name__ == "__main__":
    main()
