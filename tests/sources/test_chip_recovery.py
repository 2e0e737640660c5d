"""ChipSource when the emulated chip fails in mid-recording."""

import sys

import numpy as np
import pytest

from holter.model.stream import LOST
from tests.sources.chip_runs import run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="capture is built on Linux only")


def faults(*names):
    return ["--clock-ppm=15000", *(f"--fault={name}" for name in names)]


def stretches(outcome):
    """The kept slots and their conversions' numbers, for each START of the chip, which counts from 0."""
    slots = np.flatnonzero(outcome.kept)
    conversions = outcome.counts[slots, 0].astype(int)
    np.testing.assert_array_equal(outcome.counts[slots], conversions[:, None] + 1000 * np.arange(8))
    assert (outcome.counts[~outcome.kept] == LOST).all()
    restarts = np.flatnonzero(np.diff(conversions - slots)) + 1
    return list(zip(np.split(slots, restarts), np.split(conversions, restarts), strict=True))


def gone_and_back(outcome):
    return ["back" if "is back" in message else "gone" for message in outcome.messages]


@pytest.mark.parametrize(
    ("fault", "rate_hz", "cause"),
    [
        ("stop", 4000, "DRDY never falls"),
        ("stop", 125, "DRDY never falls"),
        ("brownout", 8000, "lost its settings"),
        ("brownout", 250, "lost its settings"),
        ("forget", 500, "lost its settings"),  # the reset rate, so DRDY and the status word look right
    ],
)
def test_a_chip_that_fails_is_set_up_again_after_a_gap(fault, rate_hz, cause):
    outcome = run(emulator=faults(f"{fault}@0.9"), probe={"recoveries": 1}, rate_hz=rate_hz)
    (_, before), (_, after) = stretches(outcome)
    assert before[-1] < 0.9 * 1.015 * rate_hz and len(after) > 10
    assert gone_and_back(outcome) == ["gone", "back"] and cause in outcome.messages[0]
    assert outcome.bad_frames == 0 and "bad_status" not in outcome.lost_by_cause  # the wires are not blamed
    assert outcome.lost_by_cause["chip_fault"] > 0.15 * rate_hz
    assert outcome.rate_hz == pytest.approx(rate_hz * 1.015, rel=100e-6)


@pytest.mark.parametrize("rate_hz", [500, 4000])
def test_sample_numbers_keep_time_through_two_failures(rate_hz):
    outcome = run(emulator=faults("forget@0.7", "stop@2.5"), probe={"recoveries": 2}, rate_hz=rate_hz)
    started_s = [0] + [float(line.split()[1]) for line in outcome.log if line.startswith("restart")]
    first_slots = [slots[0] - conversions[0] for slots, conversions in stretches(outcome)]
    assert np.diff(first_slots) == pytest.approx(np.diff(started_s) * 1.015 * rate_hz, abs=1)
    assert gone_and_back(outcome) == ["gone", "back"] * 2


def test_the_gain_and_the_test_wave_are_restored():
    settings = {"test_signal": True, "gain": 12, "rate_hz": 500, "channels": 1}
    outcome = run(0.7, faults("forget@0.7"), probe={"recoveries": 1}, **settings)
    counts = outcome.counts[outcome.kept, 0]
    from_middle = abs(counts - (int(counts.min()) + int(counts.max())) / 2)
    assert from_middle == pytest.approx(164, abs=8)


def test_a_chip_without_power_is_tried_until_it_is_back():
    outcome = run(emulator=faults("power-off@0.7", "power-on@2.5"), probe={"recoveries": 1}, rate_hz=1000)
    (before, _), (after, _) = stretches(outcome)
    assert after[0] - before[-1] > 1800
    assert gone_and_back(outcome) == ["gone", "back"]


def test_a_chip_that_stays_dead_gives_lost_slots_and_one_message():
    outcome = run(2.5, faults("power-off@0.7"), rate_hz=1000)
    ((slots, _),) = stretches(outcome)
    assert slots[-1] < 710 and len(outcome.counts) >= 2500
    assert gone_and_back(outcome) == ["gone"]
    assert outcome.rate_hz == pytest.approx(1015, rel=100e-6)
