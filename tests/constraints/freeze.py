"""Writes this Python's packages as a constraints file for pip: freeze.py FILE. See `make constraints`."""

import sys
from importlib.metadata import distributions
from pathlib import Path

HEADING = "# What `make test` installs. `make constraints` renews this file.\n"

# A local label, as in 2.0+cpu, names a build that not every index has.
versions = {package.name.lower(): package.version.partition("+")[0] for package in distributions()}
lines = [f"{name}=={versions[name]}\n" for name in sorted(versions.keys() - {"holter", "pip"})]
Path(sys.argv[1]).write_text(HEADING + "".join(lines))
