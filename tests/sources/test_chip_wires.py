"""The chip behind wires that are too long for a fast SPI clock."""

import json
import subprocess
import sys

import numpy as np
import pytest

from holter.storage.recording.manifest import read_manifest
from tests.emulator.harness import RUN
from tests.sources.chip_runs import run
from tests.sources.test_chip import assert_every_sample_is_in_its_slot

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="capture is built on Linux only")


def test_the_default_speed_is_safe_on_wires_that_fail_at_the_fastest():
    outcome = run(0.3, ["--fault=marginal-spi"])
    assert_every_sample_is_in_its_slot(outcome)
    assert outcome.bad_frames == 0


def test_bad_frames_are_counted_and_lost_but_a_spoilt_sample_can_pass():
    outcome = run(1, ["--fault=marginal-spi"], spi_mhz=16)
    assert 0 < outcome.bad_frames < 0.02 * len(outcome.counts) and not outcome.messages
    assert (np.diff(outcome.counts[outcome.kept].astype(int)) % 32768 != 1000).any()


def test_the_recorder_names_the_cause_while_it_runs_and_in_its_summary(tmp_path):
    (tmp_path / "holter.toml").write_text("spi-speed = 12.5")
    flags = ["-t", "1", "-r", "--json", "--config", "holter.toml"]
    command = [RUN, "--fault=marginal-spi", "--", sys.executable, "-m", "holter", *flags]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    summary = json.loads(result.stdout)
    causes, stored = summary["lost_by_cause"], read_manifest(tmp_path / summary["folder"])
    assert summary["bad_frames"] > 0 and summary["dropped_samples"] >= causes["bad_status"] > 0
    assert stored.lost_by_cause == causes and sum(causes.values()) == stored.lost_samples
    told = [line for line in result.stderr.splitlines() if "bad frames at 12.5 MHz" in line]
    assert 1 <= len(told) <= 2 and "lower --spi-speed" in told[0]


def test_a_thread_that_sleeps_to_each_tick_keeps_its_slots_too():
    assert_every_sample_is_in_its_slot(run(0.3, ["--clock-ppm=15000"], probe={"sleeps": True}))
