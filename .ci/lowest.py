"""Print each declared dependency at its lowest declared version, as pip takes them."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["portal"], *extras["dask"]]:
    print(re.sub(r">=([\d.]+).*", r"==\1", requirement))
