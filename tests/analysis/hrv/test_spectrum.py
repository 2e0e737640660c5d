from dataclasses import replace

import numpy as np
import pytest

from bench.hrv import KUBIOS, KUBIOS_FILE, power_errors_percent, tones_rr_ms, with_gaps, with_premature_beats
from holter.analysis.hrv import from_rr, measure
from holter.analysis.rr_input import read_intervals
from holter.storage.selection import Selection

WITHIN_3_PERCENT = pytest.approx([0, 0, 0], abs=3)


def test_the_kubios_sample(shared):
    intervals = read_intervals(shared(f"samples/rr/{KUBIOS_FILE}"), Selection())
    figures = measure(intervals, correct=False).figures
    for name, (published, percent) in KUBIOS.items():
        assert figures[name] == pytest.approx(published, rel=percent / 100)
    assert figures["triangular_index"] == 11.75


@pytest.mark.parametrize("mean_ms", [400, 800, 1000, 1333])
@pytest.mark.parametrize("duration_s", [250, 300, 1000])
def test_known_band_power(mean_ms, duration_s):
    assert power_errors_percent(tones_rr_ms(duration_s, mean_ms)) == WITHIN_3_PERCENT


def test_known_band_power_with_premature_beats():
    assert power_errors_percent(with_premature_beats(tones_rr_ms(300, 800), 0.05)) == WITHIN_3_PERCENT


def test_known_band_power_over_a_day_with_gaps_and_premature_beats():
    rr_ms = with_gaps(with_premature_beats(tones_rr_ms(86400, 800), 0.02), 100)
    assert power_errors_percent(rr_ms) == WITHIN_3_PERCENT


@pytest.mark.parametrize("holes", [0, 0.1])
def test_white_noise_has_its_variance_whatever_is_missing(holes):
    random = np.random.default_rng(1)
    intervals = from_rr(random.normal(800, 10, 30_000))
    figures = measure(replace(intervals, flagged=random.random(30_000) < holes)).figures
    density = 10**2 / (0.5 / 0.8)
    assert (figures["hf_ms2"], figures["total_ms2"]) == pytest.approx(
        (0.25 * density, 0.5 * density), rel=0.03
    )


def test_a_long_gap_is_never_bridged():
    rr_ms = np.r_[tones_rr_ms(150, 700), [np.nan] * 30, tones_rr_ms(150, 1000)]
    figures = measure(from_rr(rr_ms)).figures
    assert (figures["lf_ms2"], figures["hf_ms2"]) == pytest.approx((800, 312.5), rel=0.03)
    assert figures["vlf_ms2"] is None


def test_frequent_ectopy_has_no_spectrum_but_the_rest():
    figures = measure(from_rr(with_premature_beats(tones_rr_ms(300, 800), 0.15))).figures
    assert "80 % of it normal" in figures["null_reasons"]["hf_ms2"]
    assert figures["mean_rr_ms"] == pytest.approx(800, abs=5)
