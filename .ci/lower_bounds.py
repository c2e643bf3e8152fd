"""Print each dependency of the package and its extras, pinned to its stated lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["fast"] + extras["dask"] + extras["test"]:
    print(requirement.replace(">=", "=="))
