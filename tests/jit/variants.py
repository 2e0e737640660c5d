"""Lists the kernels that the commands call on the demo patient, in the file named. See `make variants`."""

import logging
import os
import sys
import tempfile
from pathlib import Path

from holter.cli.main import main
from holter.jit.dispatch import LOADED

# Rates above, at and below that of the analysis, and one channel or many, take different kernels.
# Paced beats without P waves set off the search for a distant one.
RUNS = (
    "-F 500 -c 2 -t 100 --rhythm paced_ventricular",
    "-F 8000 -t 20",
    "-F 4000 -c 1 -t 20",
    "-F 125 -t 20",
)


def commands(folder):
    """The usual analysis comes first, since a first run compiles in this order."""
    demo = ["--demo", "--config", os.devnull]
    for number, flags in enumerate(RUNS):
        yield [*demo, *flags.split(), "-r", "-o", folder / str(number)]
        (recording,) = (folder / str(number)).iterdir()
        yield ["analyze", recording]
    for flags in RUNS:
        yield [*demo, *flags.split(), "-t", 10, "-a", "-o", folder / "live", "--screenshot", folder / "a.png"]
    yield ["analyze", recording, "--delineator", "derivative"]
    yield ["explain", recording, "-o", folder / "explain.png"]


if __name__ == "__main__":
    logging.disable(logging.INFO)
    with tempfile.TemporaryDirectory() as scratch:
        for command in commands(Path(scratch)):
            assert main(list(map(str, command))) == 0, command
    Path(sys.argv[1]).write_text("".join(f"{' '.join(variant)}\n" for variant in LOADED))
