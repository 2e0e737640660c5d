"""What goes wrong in other detectors, each as a case with known beats."""

import numpy as np
import pytest

from holter.model.beats import ABSENT
from tests.dsp.synthetic import QRS, P, T, assert_beats, ecg, heartbeats

TIMES_S = heartbeats()
CLEAN = ecg(TIMES_S)


def outside(times_s, start_s, stop_s):
    return times_s[(times_s < start_s) | (times_s > stop_s)]


def test_polarity_changes_nothing(run):
    upright, inverted = run(CLEAN), run(-CLEAN)
    assert_beats(upright, TIMES_S, within_s=0.004)
    for point in ("sample", "p_on", "p", "p_off", "qrs_on", "qrs_off", "t_on", "t", "t_off"):
        np.testing.assert_array_equal(upright.beats[point], inverted.beats[point])


@pytest.mark.parametrize(("gain", "counts_per_mv"), [(0.05, 1000), (20, 1000), (1000, 1), (0.001, 1e6)])
def test_scale_and_unit_do_not_matter(run, gain, counts_per_mv):
    assert_beats(run(CLEAN * gain, counts_per_mv=counts_per_mv), TIMES_S, within_s=0.004)


@pytest.mark.parametrize("rate_hz", [50, 125, 250, 360, 513.625, 1000, 4000, 8000])
def test_sample_rate_does_not_matter(run, rate_hz):
    assert_beats(run(ecg(TIMES_S, rate_hz=rate_hz, noise_mv=0.03), rate_hz), TIMES_S, max(0.004, 1 / rate_hz))


@pytest.mark.parametrize("rate_hz", [125, 360, 4000])
def test_losing_one_sample_in_twenty_leaves_the_beats(run, rate_hz):
    millivolts = ecg(TIMES_S, rate_hz=rate_hz)
    millivolts[np.random.default_rng(3).random(len(millivolts)) < 0.05] = np.nan
    result = run(millivolts, rate_hz)
    assert_beats(result, TIMES_S, max(0.004, 2 / rate_hz))
    assert result.episodes == []


@pytest.mark.parametrize("bpm", [30, 45, 100, 140, 200, 250])
def test_any_heart_rate(run, bpm):
    times_s, pace = heartbeats(bpm=bpm), min(1.2, (60 / bpm) ** 0.5)
    waves = (*QRS, *((centre_s * pace, width_s * pace, mv) for centre_s, width_s, mv in (P, T)))
    result = run(ecg(times_s, waves=waves))
    assert_beats(result, times_s)
    assert result.episodes == []


@pytest.mark.parametrize("bpm", [45, 80])
def test_a_t_wave_taller_than_r_is_no_beat(run, bpm):
    times_s = heartbeats(bpm=bpm)
    assert_beats(run(ecg(times_s, waves=(P, *QRS, (0.27, 0.04, 1.7)))), times_s)


@pytest.mark.parametrize(
    "waves", [((0, 0.014, -1),), ((0, 0.035, 1.4), (0.3, 0.06, -0.6))], ids=["QS", "wide"]
)
def test_negative_and_very_wide_complexes(run, waves):
    assert_beats(run(ecg(TIMES_S, waves=waves)), TIMES_S)


def test_the_mark_stays_on_one_peak_when_r_and_s_are_equal(run):
    result = run(ecg(TIMES_S, waves=(P, (0, 0.01, 0.8), (0.035, 0.01, -0.8), T), noise_mv=0.02))
    assert len(result.beats) == len(TIMES_S)
    assert np.ptp(result.times_s - TIMES_S) < 0.008


@pytest.mark.parametrize("beats", [1, 2, 3])
def test_a_strip_of_a_few_beats(run, beats):
    times_s = 0.4 + 0.8 * np.arange(beats)
    assert_beats(run(ecg(times_s, 0.8 * beats)), times_s)


@pytest.mark.parametrize("level_mv", [0, 1.5, 40])
def test_a_flat_line_is_a_lead_off_and_holds_no_beats(run, level_mv):
    result = run(np.full(10_000, float(level_mv)))
    assert len(result.beats) == 0
    [episode] = result.episodes
    assert (episode.kind, episode.detail) == ("lead_off", "flat: all leads")
    assert episode.stop - episode.start > 9400


def test_beats_begin_at_once_after_a_long_flat_start(run, delineator):
    found_s = run(np.concatenate((np.zeros(45 * 500), CLEAN))).times_s
    np.testing.assert_allclose(found_s[-len(TIMES_S) :], TIMES_S + 45, atol=0.012)
    assert len(found_s) - len(TIMES_S) <= (delineator == "derivative")  # the first noise may pass for a beat


@pytest.mark.parametrize("silent_s", [4, 20, 120])
@pytest.mark.parametrize("waves", [(), (P,)], ids=["silent", "P waves only"])
def test_asystole_is_neither_beats_nor_lost_signal(run, silent_s, waves):
    duration_s, atrial_s = 60 + silent_s, heartbeats(60 + silent_s)
    times_s = outside(atrial_s, 40, 40 + silent_s)
    result = run(ecg(times_s, duration_s) + ecg(np.setdiff1d(atrial_s, times_s), duration_s, 500, waves, 0))
    assert_beats(result, times_s)
    assert result.episodes == []
    assert result.beats["rr_samples"].max() > silent_s * 500


def test_a_gap_harms_only_its_surroundings_and_no_interval_spans_it(run):
    millivolts = CLEAN.copy()
    millivolts[5200:6500] = np.nan
    millivolts[6500:] += 3
    result = run(millivolts)
    assert_beats(result, outside(TIMES_S, 10.4, 13))
    assert result.spans_s("gap") == [(10.4, 13)]
    assert len(result.episodes) == 1
    assert np.flatnonzero(result.beats["rr_samples"] == ABSENT).tolist() == [0, np.sum(TIMES_S < 10.4)]


def test_beats_resume_at_once_after_a_huge_artefact(run):
    millivolts = CLEAN.copy()
    millivolts[5000:5500] += np.random.default_rng(4).normal(0, 30, 500)
    found_s = run(millivolts).times_s
    np.testing.assert_allclose(outside(found_s, 9.8, 11.3), outside(TIMES_S, 9.8, 11.3), atol=0.004)


@pytest.mark.parametrize("colour", ["white", "brown"])
def test_unreadable_signal_is_noise_and_holds_no_beats(run, colour):
    noise = np.random.default_rng(5).normal(0, 3, 10_000)
    noise = noise if colour == "white" else np.convolve(noise, np.hanning(20) / 4, "same")
    result = run(np.concatenate((CLEAN, noise, CLEAN)))
    assert_beats(result, np.concatenate((TIMES_S, TIMES_S + 50)))
    assert sum(stop - start for start, stop in result.spans_s("noise")) == pytest.approx(20, abs=2)
    assert result.beats["rr_samples"][len(TIMES_S)] == ABSENT


def test_noise_alone_holds_no_beats(run):
    result = run(np.random.default_rng(6).normal(0, 0.05, 60_000))
    assert len(result.beats) == 0
    assert sum(stop - start for start, stop in result.spans_s("noise")) > 115


@pytest.mark.parametrize("bad_leads", [1, 7])
@pytest.mark.parametrize("fault", ["flat", "railing", "lost", "noisy", "hum"])
def test_bad_leads_do_not_spoil_the_good_one(run, delineator, fault, bad_leads):
    if (delineator, fault, bad_leads) == ("derivative", "railing", 7):
        bad_leads = 2  # its documented limit
    shape, random = (len(CLEAN), bad_leads), np.random.default_rng(7)
    bad = {
        "flat": np.zeros(shape),
        "railing": 99 * np.sign(np.sin(np.arange(shape[0])[:, None] / random.uniform(50, 300, bad_leads))),
        "lost": np.full(shape, np.nan),
        "noisy": random.normal(0, 2, shape),
        "hum": 10 * np.sin(2 * np.pi * 50 * np.arange(shape[0])[:, None] / 500 + random.random(bad_leads)),
    }[fault]
    result = run(np.column_stack((bad, CLEAN)))
    assert_beats(result, TIMES_S)
    assert result.spans_s("noise") == []


def test_a_lead_that_comes_off_is_named(run):
    leads = np.column_stack((CLEAN, ecg(TIMES_S, seed=1)))
    leads[5200:10_200, 0] = 99
    result = run(leads)
    assert_beats(result, TIMES_S)
    assert [(episode.kind, episode.detail) for episode in result.episodes] == [("lead_off", "flat: L1")]
    np.testing.assert_allclose(result.spans_s("lead_off"), [(10.4, 20.4)], atol=0.6)


@pytest.mark.parametrize("bpm", [30, 70])
@pytest.mark.parametrize("width_s", [0.005, 0.024])
def test_a_signal_generator_s_bare_pulses_are_beats(run, bpm, width_s):
    times_s = heartbeats(bpm=bpm)
    assert_beats(run(ecg(times_s, waves=((0, width_s, 1),))), times_s)


def test_clipped_peaks_are_still_beats(run):
    assert_beats(run(CLEAN * 60), TIMES_S)


def test_silence_before_hook_up_and_after_electrodes_are_pulled_is_no_asystole(run):
    silence = np.random.default_rng(9).normal(0, 0.001, 10_000)
    pulled = 99 * np.sign(np.sin(np.arange(750) / 30))
    result = run(np.concatenate((silence, CLEAN, pulled, silence)))
    settled_s = result.times_s[result.times_s > 22]  # the scale takes four peaks to rise
    np.testing.assert_allclose(settled_s, TIMES_S[TIMES_S > 2] + 20, atol=0.012)
    assert result.times_s[0] > 20
    np.testing.assert_allclose(result.spans_s("noise"), [(0, 20.4), (50, 71.5)], atol=0.7)


def test_beats_are_found_again_soon_after_the_gain_changes(run):
    for gain in (0.04, 25):
        result = run(np.concatenate((CLEAN, gain * CLEAN, gain * CLEAN)))
        np.testing.assert_allclose(result.times_s[result.times_s > 60], TIMES_S + 60, atol=0.004)
