import numpy as np
import pytest

from bench.databases import ReferenceBeats
from bench.pacing import pacemaker
from bench.pacing.pacemaker import Pulse
from bench.pacing.spikes import beats_harmed, timing_errors_us
from holter.model.beats import SPIKE


def recorded(pulse, rate_hz):
    signal_mv = np.zeros((rate_hz, 2), np.float32)
    pacemaker.add_pulse(signal_mv, pulse, rate_hz)
    return signal_mv


def test_a_step_has_the_sinc3_response():
    edge_mv = recorded(Pulse(100.5 / 4000, 0.002, (6, 0), 0, True), 4000)[99:103, 0]
    assert edge_mv == pytest.approx([0, 1, 5, 6], abs=0.03)


@pytest.mark.parametrize("rate_hz", [4000, 8000])
@pytest.mark.parametrize("onset_s", [0.1, 0.10007, 0.10019])
def test_a_pulse_keeps_its_area_and_its_place(rate_hz, onset_s):
    signal_mv = recorded(Pulse(onset_s, 0.0005, (2, -1), 0, True), rate_hz)
    assert signal_mv.sum(axis=0) / rate_hz == pytest.approx([0.001, -0.0005], rel=1e-4)
    middle_s = np.average(np.arange(rate_hz), weights=signal_mv[:, 0]) / rate_hz
    assert middle_s == pytest.approx(onset_s + 0.00025, abs=2e-6)


def test_the_tail_gives_the_charge_back():
    lead_mv = recorded(Pulse(0.1, 0.002, (10, 0), 0.1, True), 4000)[:, 0]
    assert lead_mv.min() == pytest.approx(-1, abs=0.05)
    assert lead_mv.sum() == pytest.approx(0, abs=0.1)


def test_noise_has_the_chips_size_and_shape():
    noise_mv = pacemaker.chip_noise_mv(80_000, 8000, np.random.default_rng(0))
    assert noise_mv.std() == pytest.approx(0.0436, rel=0.02)
    assert np.ptp(noise_mv) > 0.436
    low, high = np.array_split(np.abs(np.fft.rfft(noise_mv)) ** 2, 2)
    assert high.sum() > 3 * low.sum()


def test_planned_pulses_cover_the_range_and_lead_only_their_own_beats():
    beats_s = np.arange(1.0, 1000)
    pulses = pacemaker.plan_pulses(beats_s, 2, np.random.default_rng(0))
    sizes = [(max(map(abs, pulse.heights_mv)), pulse.width_s) for pulse in pulses]
    assert all(2 <= height_mv <= 200 and 0.0005 <= width_s <= 0.002 for height_mv, width_s in sizes)
    assert sizes.count((2, 0.0005)) > len(pulses) / 5
    assert {(pulse.captured, -pulse.onset_s % 1 < 0.35) for pulse in pulses} == {(True, True), (False, False)}


def test_spikes_are_timed_against_their_pulses():
    pulses = [Pulse(onset_s, 0.001, (2,), 0, True) for onset_s in (1, 2)]
    found, missed = timing_errors_us(pulses, np.array([(4001, 4002, 4003), (8020, 8021, 8022)], SPIKE), 4000)
    assert found == pytest.approx((250, -250))
    assert missed is None


def test_only_mistakes_that_pulses_cause_are_counted():
    reference = ReferenceBeats(1000, np.array([1000, 2000, 3000]), [])
    assert beats_harmed(reference, np.array([1000, 1500, 2000]), np.array([1000, 1510, 2400, 2700])) == (1, 2)
