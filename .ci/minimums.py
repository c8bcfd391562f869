"""Print the oldest version that pyproject.toml allows of each dependency, as pins for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [line for lines in project["optional-dependencies"].values() for line in lines]
for requirement in dict.fromkeys([*project["dependencies"], *extras]):
    if match := re.match(r"([\w.-]+)>=([\w.]+)", requirement):
        print("{}=={}".format(*match.groups()))
    elif requirement in project["dependencies"]:
        raise SystemExit(f"{requirement} has no minimum version.")
