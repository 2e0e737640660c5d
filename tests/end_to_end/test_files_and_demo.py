import os
import shutil
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import numpy as np
import pytest
import wfdb
from PIL import Image

from holter.sources.demo.source import DemoSource
from tests.end_to_end.command import CHECKOUT, holter, manifest, only_folder, record, stored, table


def test_mit_bih_100_is_stored_unchanged_and_its_beats_are_found(shared):
    header = shared("data/mitdb/100.hea")
    summary = record("-f", header, "-r", "-a")
    original = wfdb.rdrecord(str(header.with_suffix("")))
    assert np.array_equal(stored(physical=True).p_signal, original.p_signal)
    assert summary["ended_by"] == "end of input"
    assert abs(len(table("beats.csv")) - 2273) <= 3


def test_the_demo_stores_its_samples_beats_and_last_frame():
    result = holter("--demo", "-t", "1m", "-r", "-a", "--screenshot", "pictures/last.png")
    assert result.returncode == 0
    assert str(only_folder()) in result.stdout
    patient = DemoSource(4000, 8)
    assert np.array_equal(stored().d_signal, patient.read(240_000).counts)
    found = np.array([int(beat["sample"]) for beat in table("beats.csv")])
    true = np.array([sample for sample, _ in patient.true_beats(240_000)])
    assert abs(len(found) - len(true)) <= 1  # the last may be cut short
    assert np.abs(found[: len(true) - 1] - true[:-1]).max() < 0.05 * 4000
    with Image.open("pictures/last.png") as picture:
        assert len(picture.getcolors()) > 5


def test_segments_rotate_and_a_recording_replays_as_itself():
    record("--demo", "-F", 125, "-c", 3, "-t", "11m", "-r", "-o", "first")
    (first,) = Path("first").iterdir()
    assert len(list(first.glob("*.dat"))) == 3
    record("-f", first, "-c", 2, "-r")
    assert np.array_equal(stored().d_signal, DemoSource(125, 2).read(11 * 60 * 125).counts)


def test_a_text_file_takes_its_rate_and_unit_from_flags_and_is_read_past_24_hours():
    values_uv = np.arange(90_000) % 1000
    np.savetxt("slow.txt", values_uv, fmt="%d")
    record("-f", "slow.txt", "-F", 1, "--unit", "uV", "-r")
    assert stored(physical=True).p_signal[:, 0] == pytest.approx(values_uv / 1000)


def test_with_a_screen_the_demo_takes_real_time_and_draws_in_a_plain_file():
    began_s = time.monotonic()
    record("--demo", "-t", 1.5, "-r", "-s", "--fb", "frame", "--fb-mode", "600x400x32")
    assert time.monotonic() - began_s > 1.5
    assert manifest()["samples"] == 6000
    assert not (only_folder() / "beats.csv").exists()
    assert len(np.unique(np.fromfile("frame", "<u4").reshape(400, 600))) > 5


def test_a_run_that_saves_nothing_says_so():
    result = holter("--demo", "-t", 1)
    assert result.returncode == 0
    assert "nothing is being saved" in result.stderr
    assert not list(Path().iterdir())


def lend_kernels(site):
    """All but the decimator's, so that the wheel has to compile something, but not for long."""
    cache = Path("holter/jit/__pycache__")
    (site / cache).mkdir(exist_ok=True)
    for file in (CHECKOUT / cache).glob("*.kernel"):
        if ".decimator." not in file.name:
            shutil.copy(file, site / cache)


@pytest.mark.skipif(not (CHECKOUT / ".git").exists(), reason="needs a git checkout")
def test_the_last_commit_installs_as_a_wheel_and_runs_from_anywhere(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "wheel", *offline, f"git+{CHECKOUT.as_uri()}"], check=True)
    subprocess.run([*pip, "install", *offline, "--target", "site", *Path().glob("*.whl")], check=True)
    assert list(Path("site/holter/ads1198").glob("_native*.so"))
    weights = Path("site/holter/dsp/nn/weights")
    assert {note.stem for note in weights.glob("*.txt")} == {file.stem for file in weights.glob("*.npz")}

    lend_kernels(Path("site"))
    # -S leaves out the editable install, so that nothing can come from the checkout.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    command = [sys.executable, "-S", "site/bin/holter", "--demo", "-t", "60", "-r", "-a"]
    result = subprocess.run(command, env={**os.environ, "PYTHONPATH": path}, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "compiling" in result.stderr
    assert manifest()["samples"] == 240_000
    assert 65 < len(table("beats.csv")) < 80
