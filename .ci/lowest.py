"""Print the dependencies, and those of the extras named, at their lowest declared versions."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
requirements = project["dependencies"]
for extra in sys.argv[1:]:
    requirements += project["optional-dependencies"][extra]
for requirement in requirements:
    print(re.sub(r">=([\w.]+).*", r"==\1", requirement))
