import numpy as np
import pytest

from holter.model.beats import ABSENT, BEAT
from holter.model.stream import LOST, Block
from holter.recorder.meters import HeartRateMeter, LossMeter


def found(*beats):
    """`beats` are pairs of sample and RR interval."""
    table = np.zeros(len(beats), BEAT)
    table["sample"], table["rr_samples"] = np.reshape(beats, (-1, 2)).T
    return table


def test_heart_rate_goes_by_the_true_sample_rate():
    meter = HeartRateMeter(1000)
    meter.add(found((500, ABSENT), (1500, 1000), (2500, 1000)))
    assert meter.current_bpm(1015, 3000) == pytest.approx(60.9)
    assert meter.mean_bpm(1015) == pytest.approx(60.9)


def test_heart_rate_is_unknown_before_two_beats_and_after_a_silence():
    meter = HeartRateMeter(1000)
    meter.add(found((500, ABSENT)))
    assert (meter.current_bpm(1000, 1000), meter.mean_bpm(1000)) == (None, None)
    meter.add(found((1500, 1000)))
    assert meter.current_bpm(1000, 5000) == 60
    assert (meter.current_bpm(1000, 8000), meter.mean_bpm(1000)) == (None, 60)


def test_a_long_gap_is_no_interval_and_the_beats_before_it_are_forgotten():
    meter = HeartRateMeter(1000)
    meter.add(found((500, ABSENT), (1500, 1000), (60_000, ABSENT), (60_500, 500)))
    assert (meter.beats, meter.current_bpm(1000, 61_000), meter.mean_bpm(1000)) == (4, 120, 80)


def test_heart_rate_follows_a_change_within_eight_beats():
    meter = HeartRateMeter(1000)
    meter.add(found(*((1000 * n, 1000) for n in range(1, 6)), *((5000 + 400 * n, 400) for n in range(1, 9))))
    assert meter.current_bpm(1000, 9000) == 150


def test_a_slot_is_lost_once_and_leaves_the_last_second():
    counts = np.zeros((150, 2), np.int16)
    counts[49] = counts[50] = counts[140, 1] = LOST
    meter = LossMeter(100)
    meter.add(Block(0, counts))
    assert (meter.total, meter.last_second) == (3, 2)
    meter.add(Block(150, np.zeros((100, 2), np.int16)))
    assert (meter.total, meter.last_second) == (3, 0)
