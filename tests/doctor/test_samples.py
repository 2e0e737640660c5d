import numpy as np
import pytest

from holter.doctor import samples
from holter.model.stream import LOST, Block, Channel, StreamInfo

INFO = StreamInfo(1000, (Channel("I", "mV", 82), Channel("II", "mV", 82)))


def wave(heights_mv, shift=0, lost=slice(0)):
    square = np.where((np.arange(1024) + shift) % 1024 < 512, 0.5, -0.5)
    noise = np.random.default_rng(1).normal(40, 20, (1024, 2))
    counts = np.rint(82 * np.outer(square, heights_mv) + noise).astype(np.int16)
    counts[lost] = LOST
    return Block(0, counts)


@pytest.mark.parametrize("shift", [0, 17, 300, 777])
def test_the_height_is_found_at_any_phase_through_noise_and_a_gap(shift):
    check = samples.check_test_wave(wave([2, 2], shift, lost=slice(100, 300)), INFO)
    assert check.ok and check.remedy is None
    assert check.measured["height_mv"] == pytest.approx({"I": 2, "II": 2}, abs=0.07)


@pytest.mark.parametrize("height_mv", [0, 1.8, 2.2])
def test_a_channel_of_the_wrong_height_is_named(height_mv):
    check = samples.check_test_wave(wave([2, height_mv]), INFO)
    assert check.ok is False and check.remedy.startswith("II should be 2 mV")


def test_what_was_lost_is_not_judged():
    assert samples.check_test_wave(wave([2, 2], lost=slice(500, None)), INFO).ok is None
    assert samples.check_electrodes(wave([2, 2], lost=slice(None)), INFO).ok is None


@pytest.mark.parametrize(("lost", "ok"), [(10, True), (11, False)])
def test_one_sample_in_a_hundred_may_be_lost(lost, ok):
    assert samples.check_loss(wave([2, 2], lost=slice(lost))).ok is ok


def test_a_clipped_lead_fails_even_with_every_electrode_on():
    block = wave([2, 2], lost=slice(5))
    assert samples.check_electrodes(block, INFO).ok
    block.counts[5:, 1] = -32767
    check = samples.check_electrodes(block, INFO)
    assert (check.ok, check.detail) == (False, "II clipped")
