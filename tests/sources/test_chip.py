"""ChipSource against the emulated chip."""

import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from holter.ads1198.settings import GAINS, RATES_HZ, ChipSettings
from holter.model.stream import LOST, Channel
from holter.sources.chip import ChipSource
from tests.sources.chip_runs import run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="capture is built on Linux only")


def assert_every_sample_is_in_its_slot(outcome):
    slots = np.flatnonzero(outcome.kept)
    assert len(slots) > 10
    conversions = slots - slots[0] + int(outcome.counts[slots[0], 0])
    expected = (conversions[:, None] + 1000 * np.arange(outcome.counts.shape[1])) % 32768
    np.testing.assert_array_equal(outcome.counts[slots], expected)
    assert (outcome.counts[~outcome.kept] == LOST).all()


def longest_gap(outcome):
    return np.diff(np.flatnonzero(outcome.kept)).max() - 1


def test_the_constructor_describes_the_stream_without_hardware():
    source = ChipSource(ChipSettings(rate_hz=500, channels=2, gain=12, spi_device="/no/such/device"))
    assert source.info.rate_hz == 500
    assert source.info.channels == (Channel("V6", "mV", 163.835), Channel("I", "mV", 163.835))
    assert source.live and source.measured_rate_hz is None
    source.close()


@pytest.mark.parametrize(
    ("rate_hz", "clock_ppm", "channels"),
    [(rate_hz, 15000, 8) for rate_hz in RATES_HZ]
    + [(rate_hz, -15000, channels) for channels, rate_hz in enumerate(RATES_HZ, 1)],
)
def test_samples_keep_their_slots_and_the_true_rate_is_measured(rate_hz, clock_ppm, channels):
    outcome = run(0.4, [f"--clock-ppm={clock_ppm}"], rate_hz=rate_hz, channels=channels)
    assert outcome.counts.shape[1] == channels and not outcome.messages
    assert_every_sample_is_in_its_slot(outcome)
    assert outcome.rate_hz == pytest.approx(rate_hz * (1 + clock_ppm / 1e6), rel=100e-6)


@pytest.mark.parametrize(("rate_hz", "pause_s"), [(4000, 0.3), (125, 0.3), (8000, 2)])
def test_a_stopped_process_leaves_a_gap_of_the_right_length(rate_hz, pause_s):
    def pause(process):
        process.send_signal(signal.SIGSTOP)
        while Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()[0] != "T":
            time.sleep(0.001)
        time.sleep(pause_s)
        process.send_signal(signal.SIGCONT)

    outcome = run(pause_s + 0.6, ["--clock-ppm=15000"], pause, rate_hz=rate_hz)
    assert longest_gap(outcome) >= 0.9 * pause_s * rate_hz
    assert_every_sample_is_in_its_slot(outcome)  # on both sides, so the gap's length is exact
    assert not outcome.messages and "chip_fault" not in outcome.lost_by_cause  # the chip is not blamed
    assert outcome.lost_by_cause["late_wake_up"] > 0.9 * longest_gap(outcome)
    assert outcome.rate_hz == pytest.approx(rate_hz * 1.015, rel=100e-6)


def test_a_full_ring_leaves_a_marked_gap():
    outcome = run(2, probe={"ring_s": 1, "idle_s": 1.5})
    assert longest_gap(outcome) > 400 and outcome.lost_by_cause["ring_full"] > 0
    assert_every_sample_is_in_its_slot(outcome)


def test_frames_with_a_bad_status_word_are_lost():
    outcome = run(0.5, ["--fault=bad-status"])
    assert outcome.bad_frames >= outcome.lost_by_cause["bad_status"] > 0
    assert_every_sample_is_in_its_slot(outcome)


def test_the_test_wave_has_the_datasheets_height_and_period():
    outcome = run(1.7, test_signal=True, rate_hz=1000)
    slots = np.flatnonzero(outcome.kept)
    for counts in outcome.counts[slots].T:
        high = counts > (int(counts.min()) + int(counts.max())) / 2
        flips = np.flatnonzero(np.diff(high))
        assert np.median(counts[high]) - np.median(counts[~high]) == pytest.approx(164, abs=4)
        assert slots[flips[2]] + 1 - slots[flips[0] + 1] <= 1024 <= slots[flips[2] + 1] - slots[flips[0]]
    assert not any(outcome.electrodes_off)


@pytest.mark.parametrize("gain", GAINS)
def test_every_gain_gives_the_same_millivolts(gain):
    outcome = run(0.6, test_signal=True, rate_hz=2000, channels=1, gain=gain)
    counts_per_mv = ChipSource(ChipSettings(gain=gain)).info.channels[0].counts_per_unit
    mv = outcome.counts[outcome.kept, 0] / counts_per_mv
    high = mv > (mv.min() + mv.max()) / 2
    assert mv[high].mean() - mv[~high].mean() == pytest.approx(2, rel=0.04)


@pytest.mark.parametrize(
    ("electrode", "channels", "reported"),
    [("V3", 8, ["V3"]), ("RA", 8, ["RA"]), ("LL", 1, ["LL"]), ("V3", 4, [])],
)
def test_blocks_name_the_electrodes_that_matter_and_are_off(electrode, channels, reported):
    outcome = run(0.2, [f"--fault=electrode-off:{electrode}"], channels=channels)
    assert outcome.electrodes_off[-1] == reported
    assert (outcome.counts[outcome.kept] != LOST).all()  # a railed lead is clipped, not lost


def test_the_capture_thread_leaves_signals_to_python():
    blocked = run(0.2).blocked_signals
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM, signal.SIGRTMIN):
        assert blocked >> (number - 1) & 1


def test_a_wrong_first_id_is_tried_again():
    assert_every_sample_is_in_its_slot(run(0.2, ["--fault=flaky-id"]))


@pytest.mark.parametrize("name", ["/dev/gpiochip11", "pinctrl-bcm2711"])
def test_the_gpio_chip_can_be_named(name):
    assert_every_sample_is_in_its_slot(run(0.2, gpio_chip=name))


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        ({"emulator": ["--fault=no-spi"]}, ["no SPI device /dev/spidev0.0"]),
        ({"emulator": ["--fault=no-permission"]}, ["no permission", "sudo"]),
        ({"emulator": ["--fault=no-chip"]}, ["no chip", "0x00", "power"]),
        ({"emulator": ["--fault=wrong-id"]}, ["0x92", "0xB6"]),
        ({"emulator": ["--fault=drdy-stuck"]}, ["DRDY never falls", "START"]),
        ({"emulator": ["--fault=brownout@0.01"]}, ["lost its settings", "power"]),
        ({"emulator": ["--clock-ppm=100000"]}, ["not pulse steadily at 4000 Hz"]),
        ({"drdy_pin": 99}, ["no pin 99 for DRDY"]),
        ({"gpio_chip": "nonesuch"}, ["nonesuch", "/dev/gpiochip11 (pinctrl-bcm2711)"]),
        ({"probe": {"busy_pin": 24}}, ["GPIO 24 (START) is busy"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_failed_start_names_the_cause_and_releases_everything(request_, words):
    error = run(**request_).error
    assert "\n" not in error
    for word in words:
        assert word in error
