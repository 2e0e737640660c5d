"""Lists the kernels that the commands call on the demo patient, in the file named. See `make variants`."""

import logging
import os
import sys
import tempfile
from pathlib import Path

from holter.cli.main import main
from holter.jit.dispatch import LOADED

# Rates above, at and below that of the analysis, and one channel or many, take different kernels.
RUNS = ((500, 8), (8000, 8), (4000, 1), (125, 1))


def commands(folder):
    """The usual analysis comes first, since a first run compiles in this order."""
    for flags in (["-r"], ["-a", "--screenshot", folder / "last.png"]):
        for rate_hz, channels in RUNS:
            output = folder / f"{rate_hz}{flags[0]}"
            yield [
                *f"--demo -t 20 -F {rate_hz} -c {channels} --config {os.devnull}".split(),
                *flags,
                "-o",
                output,
            ]
            if flags == ["-r"]:
                yield ["analyze", *(recording := list(output.iterdir()))]
    yield ["analyze", *recording, "--delineator", "derivative"]
    yield ["explain", *recording, "-o", folder / "explain.png"]


if __name__ == "__main__":
    logging.disable(logging.INFO)
    with tempfile.TemporaryDirectory() as scratch:
        for command in commands(Path(scratch)):
            assert main(list(map(str, command))) == 0, command
    Path(sys.argv[1]).write_text("".join(f"{' '.join(variant)}\n" for variant in LOADED))
