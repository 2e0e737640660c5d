from dataclasses import replace

import numpy as np
import pytest

from holter.dsp.filters.decimator import Decimator
from holter.dsp.pipeline import Pipeline
from holter.dsp.waves.averages import BeatAverager
from tests.dsp.synthetic import QRS, P, T, ecg, heartbeats, info_for, run, to_counts

ECTOPIC = ((0, 0.03, -1.8), (0.25, 0.07, 0.7))


def averages(millivolts, rate_hz=500, size=10**9, info=None):
    counts = to_counts(millivolts)
    info = info or info_for(counts, rate_hz)
    pipeline, front = Pipeline(info, filtered=False), Decimator(rate_hz, counts.shape[1])
    averager = BeatAverager(info, front.rate_hz)
    blocks = np.split(counts, range(size, len(counts), size))
    parts = [averager.push(front.push(block), pipeline.push(block).beats) for block in blocks]
    parts.append(averager.push(front.push(counts[:0], last=True), pipeline.finish().beats, last=True))
    return np.concatenate(parts)


def patient(st_mv=0.0, duration_s=60, rate_hz=500, times_s=None, seed=0):
    """With a level ST segment at `st_mv`."""
    times_s = heartbeats(duration_s) if times_s is None else times_s
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    since_s = time_s - times_s[np.maximum(np.searchsorted(times_s, time_s) - 1, 0)]
    plateau = np.interp(since_s, (0.02, 0.045, 0.22, 0.34), (0, st_mv, st_mv, 0))
    return ecg(times_s, duration_s, rate_hz, (P, *QRS, T), seed=seed) + plateau


@pytest.mark.parametrize("rate_hz", [128, 360, 4000])
def test_st_levels_survive_wander_hum_and_offset(rate_hz):
    time_s = np.arange(60 * rate_hz) / rate_hz
    spoil = (
        3 + 0.05 * time_s + 0.6 * np.sin(2 * np.pi * 0.2 * time_s) + 0.03 * np.sin(2 * np.pi * 50 * time_s)
    )
    leads = [patient(0.2, 60, rate_hz), patient(-0.15, 60, rate_hz), -patient(0.1, 60, rate_hz)]
    found = averages(np.stack(leads, axis=1) + spoil[:, None], rate_hz)
    assert found["start"].tolist() == [0, 30 * rate_hz]
    assert found["stop"][-1] == pytest.approx(60 * rate_hz, abs=8)
    np.testing.assert_allclose(found["st"], [(0.2, -0.15, -0.1)] * 2, atol=0.02)
    np.testing.assert_allclose(found["rr_samples"] / rate_hz, 60 / 70, atol=0.005)


def test_a_ten_second_strip_has_the_intervals_of_its_beats():
    (found,), beats = averages(patient(duration_s=10)), run(patient(duration_s=10)).beats
    assert found["sample"] in beats["sample"]
    for name, first, last in (
        ("pr", "p_on", "qrs_on"),
        ("qrs", "qrs_on", "qrs_off"),
        ("qt", "qrs_on", "t_off"),
    ):
        assert found[f"{name}_samples"] == pytest.approx(np.median(beats[last] - beats[first]), abs=5)


def test_without_p_waves_there_is_no_pr():
    times_s = np.cumsum(np.random.default_rng(1).uniform(0.6, 1.1, 32))
    (found,) = averages(ecg(times_s, waves=(*QRS, T)))
    assert np.isnan(found["pr_samples"])
    (with_p,) = averages(ecg(times_s))
    assert not np.isnan(with_p["pr_samples"])
    assert found["qt_samples"] == pytest.approx(with_p["qt_samples"], abs=5)


def test_block_size_does_not_matter():
    millivolts = np.stack([patient(0.1, 72, 1000), patient(0, 72, 1000, seed=1)], axis=1)
    millivolts[40_000:41_000] = np.nan
    whole = averages(millivolts, 1000)
    assert len(whole) == 3
    for size in (100, 33_333):
        assert averages(millivolts, 1000, size).tobytes() == whole.tobytes()


def test_bigeminy_averages_the_normal_beats():
    normal_s = heartbeats(30, bpm=36, first_s=1)
    (found,) = averages(patient(0.1, 30, times_s=normal_s) + ecg(normal_s + 0.6, waves=ECTOPIC, noise_mv=0))
    assert len(normal_s) - 2 <= found["beats"] <= len(normal_s)
    assert np.abs(normal_s - found["sample"] / 500).min() < 0.02
    assert found["st"][0] == pytest.approx(0.1, abs=0.02)


def test_late_beats_of_another_shape_and_an_artefact_are_left_out():
    times_s = heartbeats(30)
    millivolts = patient(0.1, 30, times_s=np.delete(times_s, np.s_[::4])) + ecg(times_s[::4], waves=ECTOPIC)
    millivolts += ecg(times_s[[5]], waves=((0.13, 0.03, 2),), noise_mv=0)
    (found,) = averages(millivolts)
    assert 0.6 * len(times_s) < found["beats"] <= 0.75 * len(times_s)
    assert found["st"][0] == pytest.approx(0.1, abs=0.02)


def test_unreadable_leads_have_no_level():
    good = patient(0.1, 30)
    others = (
        np.zeros_like(good),
        np.full_like(good, np.nan),
        np.random.default_rng(0).normal(0, 1, len(good)),
    )
    (found,) = averages(np.stack([good, *others], axis=1))
    np.testing.assert_allclose(found["st"], (0.1, np.nan, np.nan, np.nan), atol=0.02)


def test_an_uncalibrated_lead_is_measured_in_its_own_unit():
    info = info_for(np.empty((0, 1)), 500)
    info = replace(info, channels=(replace(info.channels[0], unit="", counts_per_unit=1),))
    assert averages(patient(0.1, 30), info=info)["st"][0, 0] == pytest.approx(100, abs=20)


@pytest.mark.parametrize("millivolts", [np.zeros(0), np.zeros(20_000), patient(duration_s=2.5)])
def test_too_few_beats_give_no_row(millivolts):
    assert len(averages(millivolts)) == 0
