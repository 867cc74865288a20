"""Print a pip constraints file that pins each dependency to its lower bound in pyproject.toml."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["hw"], *extras["cluster"]]:
    if not (bound := re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)(?:,.*)?", requirement)):
        sys.exit(f"pyproject.toml: write {requirement} with a lower bound, as NAME>=VERSION.")
    print(f"{bound[1]}=={bound[2]}")
