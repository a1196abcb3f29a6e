"""Fail unless each dependency is installed at its lower bound. `make install LOWEST=1` runs this.

A resolver passes over a version that is withdrawn, or that another package rules out, in silence.
The tests would then prove nothing about that bound.
"""

import sys
import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[2]
USERS_EXTRAS = ("indices", "cluster", "areas")


def requirements(*extras):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    lists = [project["dependencies"], *(project["optional-dependencies"][e] for e in extras)]
    return [Requirement(line) for lines in lists for line in lines]


def unproven(required, version=metadata.version):
    """Say of each requirement that applies here why the installed version is not its bound."""
    for requirement in required:
        if requirement.marker and not requirement.marker.evaluate():
            continue
        bounds = [Version(s.version) for s in requirement.specifier if s.operator == ">="]
        installed = version(requirement.name)
        if bounds != [Version(installed)]:
            yield f"pyproject.toml asks for {requirement}, but the lowest installed is {installed}."


if __name__ == "__main__":
    sys.exit("\n".join(unproven(requirements(*USERS_EXTRAS))) or 0)
