import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.hrv import tones_rr_ms
from holter.analysis.hrv import from_beats, from_rr, measure
from holter.model.beats import ABSENT, BEAT
from holter.model.episodes import Episode


def beats_of(rr_ms, labels=None):
    """At 1000 Hz. `labels` is by the number of the interval that the beat ends."""
    beats = np.zeros(len(rr_ms) + 1, BEAT)
    beats["sample"], beats["rr_samples"], beats["label"] = np.cumsum([0, *rr_ms]), [ABSENT, *rr_ms], "N"
    for interval, label in (labels or {}).items():
        beats["label"][interval + 1] = label
    return beats


def of_list(rr_ms, correct=True):
    return measure(from_rr(rr_ms), correct=correct).figures


def of_beats(beats, episodes=(), correct=True):
    return measure(from_beats(beats, 1000, episodes), correct=correct).figures


def left_out(intervals):
    return np.flatnonzero(np.isnan(measure(intervals).nn_ms)).tolist()


def test_figures_worked_by_hand():
    expected = {
        "mean_rr_ms": 820,
        "mean_hr_bpm": 60_000 / 820,
        "sdnn_ms": (4200 / 4) ** 0.5,
        "sd_hr_bpm": np.std([75, 70.5882, 75.9494, 69.7674, 75], ddof=1),
        "rmssd_ms": (14600 / 4) ** 0.5,
        "nn50": 3,  # the first step is exactly 50
        "pnn50_percent": 75,
        "sd1_ms": (14600 / 3 / 2) ** 0.5,
        "sd2_ms": (200 / 3 / 2) ** 0.5,
        "duration_s": 4.1,
    }
    figures = of_list([800, 850, 790, 860, 800], correct=False)
    assert {name: figures[name] for name in expected} == pytest.approx(expected, abs=1e-3)


def test_a_step_of_18_samples_at_360_hz_is_not_over_50_ms():
    rr_samples = [count for short in range(250, 350) for count in (short, short + 18, short)]
    assert measure(from_beats(beats_of(rr_samples), 360), correct=False).figures["nn50"] == 0


def test_segments_and_histogram():
    figures = of_list([740, 760] * 200 + [990, 1010] * 150 + [600] * 20, correct=False)
    assert figures["sdann_ms"] == pytest.approx(250 / 2**0.5)  # the last 12 s are no segment
    assert figures["sdnn_index_ms"] == pytest.approx(10.015, abs=0.001)
    assert figures["triangular_index"] == 720 / 200


def test_deceleration_capacity_takes_only_small_decelerations():
    # Anchors at 810 and 820 give (810 + 820 - 800 - 900) / 4 and (820 + 900 - 810 - 800) / 4.
    assert of_list([900, 800, 810, 820] * 30 + [900], correct=False)["deceleration_capacity_ms"] == 5


def with_ventricular_beats(count, coupling_ms=500, pause_ms=1100, label="V"):
    answer_ms = [780, 788, 796, 804, 812, 812, *[800] * 9]
    rr_ms = [*[800] * 5, coupling_ms, pause_ms, *answer_ms] * count
    return beats_of(rr_ms, dict.fromkeys(range(5, len(rr_ms), 22), label))


@pytest.mark.parametrize("correct", [True, False])
def test_turbulence(correct):
    figures = of_beats(with_ventricular_beats(5), correct=correct)
    assert (figures["turbulence_onset_percent"], figures["turbulence_slope_ms_per_rr"]) == (-2, 8)


@pytest.mark.parametrize("change", [{"coupling_ms": 660}, {"pause_ms": 940}, {"label": "S"}])
def test_turbulence_needs_an_early_ventricular_beat_and_a_pause(change):
    assert of_beats(with_ventricular_beats(5, **change))["turbulence_beats"] == 0


def test_turbulence_needs_five_beats_in_unbroken_sinus_rhythm():
    beats = with_ventricular_beats(7)
    beats["label"][20], beats["rr_samples"][25] = "S", ABSENT
    figures = of_beats(beats, [Episode("af", beats["sample"][-3], beats["sample"][-1])])
    assert (figures["turbulence_beats"], figures["turbulence_onset_percent"]) == (4, None)


@pytest.mark.parametrize("label", "SVFPQ")
def test_both_intervals_of_a_beat_that_is_not_normal_are_left_out(label):
    assert left_out(from_beats(beats_of([800] * 20, {7: label}), 1000)) == [7, 8]


@pytest.mark.parametrize(("kind", "expected"), [("af", [4, 5, 6]), ("vf", [4, 5, 6]), ("st", [])])
def test_fibrillation_is_left_out(kind, expected):
    assert left_out(from_beats(beats_of([1000] * 20), 1000, [Episode(kind, 4500, 7000)])) == expected


@pytest.mark.parametrize("correct", [True, False])
def test_no_interval_and_no_step_spans_a_gap(correct):
    beats = beats_of([800] * 30 + [60_000] + [900] * 30)
    beats["rr_samples"][31] = ABSENT
    figures = of_beats(beats, correct=correct)
    assert (figures["mean_rr_ms"], figures["rmssd_ms"], figures["gaps"]) == (850, 0, 1)
    assert (figures["nn_duration_s"], figures["duration_s"]) == (51, 111)


def test_the_share_used_is_stated():
    beats = beats_of([1000] * 50 + [2000] + [1000] * 49, {5: "V"})
    figures = of_beats(beats, [Episode("af", 20_000, 30_000)])
    assert figures["left_out"] == {
        "fibrillation": 10,
        "block_or_vt": 0,
        "label": 2,
        "device_flag": 0,
        "timing": 1,
    }
    assert (figures["used_percent"], of_beats(beats, correct=False)["used_percent"]) == (87, 100)


@pytest.mark.parametrize(
    ("place", "spoiled_ms", "expected"),
    [
        (20, [1600], [20]),
        (20, [300, 500], [20, 21, 22]),
        (20, [680, 920], [20, 21]),
        (20, [500, 500, 1400], [20, 21, 22]),
        (0, [5000], [0]),
        (0, [1600, 1600], [0, 1]),
        (0, [600, 1000], [0, 1]),
        (40, [1600], [40]),
        (40, [90], [40]),
    ],
)
def test_timing_finds_missed_false_and_premature_beats_even_at_the_ends(place, spoiled_ms, expected):
    rr_ms = np.insert(np.tile([795, 800, 805, 800], 10), place, spoiled_ms)
    beats = beats_of(rr_ms)
    beats["label"] = "Q"
    assert left_out(from_rr(rr_ms)) == left_out(from_beats(beats, 1000)) == expected


def test_deep_breathing_and_a_sprint_are_no_artefacts():
    assert left_out(from_rr(1000 + 200 * np.sin(np.arange(300) * 2 * np.pi / 8))) == []
    assert left_out(from_rr(np.r_[[1000] * 30, np.linspace(1000, 320, 25), [320] * 30])) == []


@pytest.mark.parametrize(
    ("duration_s", "newly"),
    [
        (0.5, "mean_rr_ms"),
        (10, "sdnn_ms rmssd_ms nn50 pnn50_percent sd1_ms sd2_ms sd_hr_bpm"),
        (60, "hf_ms2"),
        (120, "lf_ms2 lf_hf triangular_index"),
        (300, "vlf_ms2 total_ms2"),
        (600, "sdann_ms sdnn_index_ms"),
    ],
)
def test_each_index_has_its_own_least_length(duration_s, newly):
    rr_ms = tones_rr_ms(duration_s, 800)
    enough, too_little = (
        of_list(rr_ms),
        of_list(rr_ms[: len(rr_ms) // 6 if duration_s == 10 else len(rr_ms) // 2]),
    )
    for name in newly.split():
        assert enough[name] is not None
        assert too_little[name] is None
        assert too_little["null_reasons"][name].startswith("needs")


@given(
    st.lists(st.sampled_from([np.nan, 1, 250, 780, 800, 830, 2900, 9000, 1e7]), max_size=40),
    st.integers(1, 20),
    st.booleans(),
)
def test_any_series_gives_numbers_or_reasons(pattern, repeats, correct):
    figures = of_list(pattern * repeats, correct)
    json.dumps(figures, allow_nan=False)
    assert {name for name, value in figures.items() if value is None} == set(figures["null_reasons"])


@pytest.mark.parametrize("count", [0, 1])
def test_no_interval_at_all(count):
    figures = of_beats(np.zeros(count, BEAT))
    assert (figures["intervals"], figures["mean_rr_ms"], figures["duration_s"]) == (0, None, 0)


def test_a_metronome_has_no_ratio():
    figures = of_list([800] * 400)
    assert (figures["total_ms2"], figures["null_reasons"]["lf_hf"]) == (0, "there is no HF power")


def test_only_numpy_is_needed():
    code = "import sys, holter.analysis.hrv; print({'scipy', 'llvmlite', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
