"""Print each direct dependency, pinned to the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

EXTRAS = ("cluster", "netcdf", "parquet")
#: PyPI's torch brings several gigabytes of CUDA, so constraints.txt chooses its version.
LEFT_OUT = ("torch",)

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
requirements = project["dependencies"] + [each for extra in EXTRAS for each in project["optional-dependencies"][extra]]
for requirement in requirements:
    found = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
    if found is None:
        raise SystemExit(f"{requirement} in pyproject.toml needs a lowest version, as in name>=1.2.")
    if found[1] not in LEFT_OUT:
        print(f"{found[1]}=={found[2]}")
