import numpy as np
import pytest

import holter
from holter.dsp.filters.decimator import Decimator
from holter.dsp.qrs.slopes import smoother
from holter.dsp.vf.detector import VfDetector
from holter.model.stream import Channel
from tests.dsp.synthetic import QRS, ecg, heartbeats

RATE_HZ = 250
TIME_S = np.arange(60 * RATE_HZ) / RATE_HZ


def detector(leads):
    return VfDetector([Channel(f"ECG{lead}", "mV", 200) for lead in range(leads)])


def smooth(*leads_mv):
    return smoother(RATE_HZ).push(np.array(leads_mv, np.float32) * 200, last=True)


def wave(rate_hz):
    return np.sin(2 * np.pi * rate_hz * TIME_S)


def sinus(bpm=70, **options):
    return ecg(heartbeats(60, bpm), 60, RATE_HZ, **options)


def arrest(start_s=20, stop_s=40):
    waves = 0.5 * (1 + 0.4 * wave(0.4)) * np.sin(2 * np.pi * 5 * TIME_S + 1.5 * wave(0.7) + wave(1.1))
    return np.where((start_s <= TIME_S) & (stop_s > TIME_S), waves, sinus())


def episodes_s(rows, cuts=()):
    finder = detector(len(rows))
    found = [episode for part in np.split(rows, cuts, axis=1) for episode in finder.push(part).vf]
    found += finder.push(rows[:, :0], last=True).vf
    return [(start / RATE_HZ, stop / RATE_HZ) for start, stop in found]


@pytest.mark.parametrize("leads", [1, 3, 12])
def test_an_episode_is_found_with_its_ends(leads):
    np.testing.assert_allclose(episodes_s(smooth(*[arrest()] * leads)), [(20, 40)], atol=2)


def test_block_size_and_polarity_do_not_matter():
    rows = smooth(arrest(), 0.5 * arrest())
    whole = episodes_s(rows)
    assert len(whole) == 1
    assert episodes_s(-rows) == whole
    for size in (25, 257, 7001):
        assert episodes_s(rows, range(0, rows.shape[1], size)) == whole


def test_the_alert_comes_within_8_s_and_the_episode_ends_with_the_input():
    finder, rows = detector(1), smooth(arrest(20, 60))
    assert finder.push(rows[:, : 20 * RATE_HZ]).vf == []
    assert finder.since is None
    finder.push(rows[:, 20 * RATE_HZ : 28 * RATE_HZ])
    since = finder.since
    assert since == pytest.approx(20 * RATE_HZ, abs=2 * RATE_HZ)
    assert finder.push(rows[:, 28 * RATE_HZ :], last=True).vf == [(since, rows.shape[1])]
    assert finder.since is None


def test_dead_leads_and_a_short_gap_do_not_hide_it():
    broken = np.where(np.abs(TIME_S - 30) < 0.3, np.nan, arrest())
    rows = smooth(broken, np.full_like(TIME_S, np.nan), np.zeros_like(TIME_S), 5 * wave(60))
    np.testing.assert_allclose(episodes_s(rows), [(20, 40)], atol=2)


def test_a_lead_with_beats_overrules_one_that_shakes():
    assert episodes_s(smooth(arrest(), sinus())) == []


LOOK_ALIKES = {
    "flat": lambda: np.full_like(TIME_S, 3),
    "lost": lambda: np.full_like(TIME_S, np.nan),
    "hiss": lambda: np.random.default_rng(0).normal(0, 0.2, len(TIME_S)),
    **{f"hum at {hz} Hz": lambda hz=hz: 20 * wave(hz) for hz in (49.8, 50, 59.9, 60, 100, 120)},
    **{f"test wave at {hz} Hz": lambda hz=hz: np.sign(wave(hz)) for hz in (0.977, 1.953)},
    "tachycardia": lambda: sinus(230, waves=(*QRS, (0.15, 0.03, 0.3))),
    "atrial flutter": lambda: sinus(75, waves=QRS) + 0.15 * wave(5) + 0.05 * wave(10),
}


@pytest.mark.parametrize("name", LOOK_ALIKES)
def test_a_look_alike_is_not_fibrillation(name):
    assert episodes_s(smooth(LOOK_ALIKES[name]())) == []


def test_no_input_has_no_episode():
    assert episodes_s(np.empty((2, 0), np.float32)) == []


@pytest.mark.parametrize(("record", "expected_s"), [("cudb/cu01", [(214, 508)]), ("nstdb/118e00", [])])
def test_real_records(shared, record, expected_s):
    signal = holter.read(shared(f"data/{record}.hea"))
    rows = Decimator(signal.rate_hz, len(signal.channels)).push(signal.counts(), last=True)
    np.testing.assert_allclose(episodes_s(smoother(signal.rate_hz).push(rows, last=True)), expected_s, atol=3)
