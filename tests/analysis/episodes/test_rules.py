"""The rules of the episodes and the summary, on beats that are given."""

from dataclasses import replace

import numpy as np
import pytest

from holter.analysis.episodes.rhythm import rhythm_episodes
from holter.analysis.summary import Summariser
from holter.model.beats import ABSENT, BEAT, average_dtype
from holter.model.episodes import Episode
from holter.model.thresholds import DEFAULTS


def beats_of(labels, rr_ms=500):
    """At 1 kHz. A | stands for unreadable signal."""
    beats = np.zeros(len(labels.replace("|", "")), BEAT)
    beats["label"], beats["rr_samples"], beats["template"] = list(labels.replace("|", "")), rr_ms, 1
    beats["sample"] = beats["qrs_on"] = beats["qrs_off"] = np.cumsum(beats["rr_samples"])
    breaks = [k - labels[:k].count("|") for k, letter in enumerate(labels) if letter == "|"]
    beats["rr_samples"][[0, *breaks]] = ABSENT
    return beats


def found(beats, others=(), **limits):
    episodes = rhythm_episodes(beats, others, beats["sample"][-1] + 100, 1000, replace(DEFAULTS, **limits))
    return [(episode.kind, episode.detail) for episode in episodes]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("NVNNNSSNFFN", []),
        ("NVVN", [("couplet", "2 beats at 120 bpm")]),
        ("NFVVN", [("couplet", "2 beats at 120 bpm")]),
        ("NFVVVN", [("vt", "4 beats at 120 bpm")]),
        ("NVV|VN", [("couplet", "2 beats at 120 bpm")]),
        ("NSSSSN", [("svt", "4 beats at 120 bpm")]),
        ("NVNVNN", []),
        ("NVNVNVN", [("bigeminy", "3 cycles")]),
        ("NVNV|NVN", []),
        ("NVNVNVVN", [("couplet", "2 beats at 120 bpm")]),
        ("NNVNNVNNVNNVN", [("trigeminy", "4 cycles")]),
    ],
)
def test_groups_and_patterns(labels, expected):
    assert found(beats_of(labels)) == expected


def test_a_slow_run_is_no_tachycardia_and_the_limits_can_be_set():
    beats = beats_of("NVVVN", 750)
    assert found(beats) == [("slow_v_run", "3 beats at 80 bpm")]
    assert found(beats, vt_bpm=80) == [("vt", "3 beats at 80 bpm")]
    assert found(beats, run_beats=4) == []


@pytest.mark.parametrize(
    ("rr_ms", "expected"),
    [
        ([1500] * 12, [("bradycardia", "mean 40 bpm, lowest 40")]),
        ([1500] * 5, []),
        ([400] * 40, [("tachycardia", "mean 150 bpm, highest 150")]),
        ([400, 1300] * 20, []),
        ([1300, 1300, 1300, 1300, 400, 1300] * 5, []),
        ([9000], [("pause", "9.00 s")]),
    ],
)
def test_a_rate_must_last_and_neither_bigeminy_nor_a_pause_is_one(rr_ms, expected):
    rr_ms = [1000] * 20 + rr_ms + [1000] * 20
    episodes = found(beats_of("N" * len(rr_ms), rr_ms))
    assert [kind for kind, _ in episodes] == [kind for kind, _ in expected]
    assert [detail[-9:] for _, detail in episodes] == [detail[-9:] for _, detail in expected]


def test_lost_samples_cut_a_pause_in_parts_and_noise_ends_it():
    beats = beats_of("NN|NN", [1000, 1000, 10_000, 1000])
    assert found(beats, [Episode("gap", 5000, 5020)]) == [
        ("pause", "at least 3.00 s"),
        ("pause", "at least 6.98 s"),
    ]
    assert found(beats, [Episode("noise", 4500, 5000)]) == [("pause", "at least 2.50 s")]
    assert found(beats, [Episode("noise", 2500, 5000)]) == []


def test_hours_add_up_and_extremes_have_their_times():
    rr_ms = np.full(9000, 1000)
    rr_ms[1000:1008], rr_ms[5000:5008], rr_ms[8000] = 1500, 500, 700
    beats = beats_of("N" * 8000 + "V" + "N" * 999, rr_ms)
    episodes = [Episode("af", 3_000_000, 4_000_000), Episode("noise", 3_500_000, 3_700_000)]
    summary = Summariser(beats, episodes, np.empty(0, average_dtype(1)), 1000, DEFAULTS).whole(0, 9_000_000)
    hours = summary["hours"]
    assert [(h["start_s"], h["duration_s"], h["analyzed_s"]) for h in hours] == [
        (0, 3600, 3500),
        (3600, 3600, 3500),
        (7200, 1800, 1800),
    ]
    assert [h["af_s"] for h in hours] == [500, 300, 0]
    assert summary["af_burden_percent"] == pytest.approx(100 * 800 / 8800, abs=0.001)
    assert [h["ventricular"]["singles"] for h in hours] == [0, 0, 1]
    assert sum(h["beats"] for h in hours) == summary["beats"] == 9000
    assert summary["heart_rate_bpm"] == {
        "mean": 60,
        "min": 40,
        "max": 120,
        "min_at_s": 1006,
        "max_at_s": 5006,
    }
