import subprocess
import sys

import numpy as np
import pytest

from holter.sources.demo.source import COUNTS_PER_MV, DemoSource

WATCH_THE_COMPILER = """
import sys
from holter.cli.main import main
from holter.jit.dispatch import LOADED
from holter.recorder.loop import Loop

ready, run = set(), Loop.run
Loop.run = lambda loop: (ready.update(LOADED), run(loop))[1]
assert main(sys.argv[1:]) == 0
assert ready and ready == set(LOADED), set(LOADED) - ready
assert not {"numba", "scipy"} & set(sys.modules)
"""


def troubled_mv():
    """At 2 kHz: beats, pacing spikes, a short and a long gap, a flat stretch, then noise."""
    patient = DemoSource(2000, 3)
    signal_mv = patient.read(80_000).counts / COUNTS_PER_MV
    for sample, _ in patient.true_beats(20_000):
        signal_mv[sample - 100] += 8
    signal_mv[21_000:21_002] = signal_mv[24_000:26_000] = np.nan
    signal_mv[30_000:45_000] = 0
    signal_mv[55_000:70_000] += np.random.default_rng(0).normal(0, 2, (15_000, 3))
    return signal_mv


@pytest.mark.parametrize(
    "flags",
    [
        "-f troubled.txt -F 2000 --unit mV --screenshot last.png",
        "-f troubled.txt -F 1234.5 -c 1 --unit mV",
        "-f troubled.txt -F 2000 --unit mV --delineator derivative",
        "--demo -s -t 3 -F 125 -c 1 --fb frame --fb-mode 801x601x24",
    ],
)
def test_no_kernel_is_compiled_once_samples_flow(tmp_path, flags):
    np.savetxt(tmp_path / "troubled.txt", troubled_mv(), fmt="%.3f")
    command = [sys.executable, "-c", WATCH_THE_COMPILER, "-a", *flags.split()]
    result = subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
