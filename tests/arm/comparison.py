"""`holter analyze` on an emulated Cortex-A53 against this machine. `make test-arm` runs it."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
ARM = CHECKOUT / "build" / "arm"
EMULATED = ARM / "bin" / "python"
HOLTER = "import sys; from holter.cli.main import main; sys.exit(main(sys.argv[1:]))"
DEMOS = {
    "eight_leads": ("--rhythm", "nsvt", "-F", "4000", "-c", "8", "-t", "60"),
    "two_slow_leads": ("--rhythm", "af", "-F", "250", "-c", "2", "-t", "120"),
}


def run(python, code, *arguments):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_CPU")}
    if python == EMULATED:
        environment |= {"NUMBA_CACHE_DIR": str(ARM / "cache"), "PYTHONPATH": str(CHECKOUT)}
    command = [python, "-c", code, *arguments]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def analysed(python, output, arguments):
    """The sample and label of each beat, and the episodes."""
    run(python, HOLTER, "analyze", *arguments, "-o", output)
    (folder,) = (path.parent for path in output.glob("*/beats.csv"))
    with (folder / "beats.csv").open() as beats, (folder / "episodes.csv").open() as episodes:
        return [(row["sample"], row["label"]) for row in csv.DictReader(beats)], [*csv.DictReader(episodes)]


def agreed(tmp_path, *arguments):
    beats, episodes = analysed(sys.executable, tmp_path / "x86", arguments)
    arm_beats, arm_episodes = analysed(EMULATED, tmp_path / "arm", arguments)
    assert arm_beats == beats
    assert arm_episodes == episodes
    return beats, episodes


def test_the_emulated_python_and_its_children_compile_for_a_cortex_a53():
    ask = "from holter.jit import processor as p; print(p.target_machine().triple[:7], p.NAME)"
    again = "import subprocess, sys; subprocess.run([sys.executable, '-c', sys.argv[1]], check=True)"
    assert run(EMULATED, ask) == run(EMULATED, again, ask) == "aarch64 cortex-a53\n"


@pytest.mark.parametrize("demo", DEMOS)
def test_the_demo_patient(demo, tmp_path):
    run(sys.executable, HOLTER, "--demo", *DEMOS[demo], "-r", "-o", tmp_path / "recordings")
    (recording,) = (tmp_path / "recordings").glob("[0-9]*")
    beats, episodes = agreed(tmp_path, recording)
    assert len(beats) > 60
    assert {"vt", "af"} & {episode["kind"] for episode in episodes}


def test_a_real_patient(shared, tmp_path):
    beats, _ = agreed(tmp_path, shared("data/mitdb/100.hea"), "--end", "5m")
    assert len(beats) > 350
