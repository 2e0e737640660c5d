"""Compiles every kernel for `make install`, by running the commands themselves on the demo patient."""

import logging
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from holter.cli.main import main

# Rates above, at and below that of the analysis, and one channel or many, take different kernels.
_RUNS = ((8000, 8), (4000, 1), (500, 8), (125, 1))


def _commands(folder: Path) -> Iterator[list[str]]:
    for rate_hz, channels in _RUNS:
        record = f"--demo -t 20 -r -a -F {rate_hz} -c {channels}".split()
        output = folder / str(rate_hz)
        yield [*record, "--config", os.devnull, "-o", str(output), "--screenshot", str(folder / "last.png")]
        yield ["analyze", *map(str, output.iterdir())]
    yield ["analyze", *map(str, output.iterdir()), "--delineator", "derivative"]
    yield ["explain", *map(str, output.iterdir()), "-o", str(folder / "explain.png")]


def precompile() -> int:
    logging.disable(logging.INFO)
    with tempfile.TemporaryDirectory() as folder:
        return next(filter(None, map(main, _commands(Path(folder)))), 0)


if __name__ == "__main__":
    sys.exit(precompile())
