import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.dsp.pipeline import Pipeline
from holter.model.beats import ABSENT
from tests.dsp.synthetic import ecg, heartbeats, info_for, to_counts


@pytest.fixture(scope="module")
def eventful(run):
    """Three leads at 2 kHz with a little of everything."""
    random = np.random.default_rng(2)
    times_s = heartbeats(40)
    leads = np.column_stack([gain * ecg(times_s, 40, 2000, seed=k) for k, gain in enumerate((1, -0.6, 0.3))])
    for at in (*(times_s[:6] * 2000 - 80).astype(int), 70_900):
        leads[at : at + 3] += 5
    leads[10_000:18_000, 1] = 32
    leads[40_000:56_000] = random.normal(0, 3, (16_000, 3))
    leads[30_000:31_000] = leads[random.random(len(leads)) < 0.02] = np.nan
    whole = run(leads, 2000)
    assert {"gap", "lead_off", "noise"} <= {episode.kind for episode in whole.episodes}
    assert len(whole.spikes) >= 5
    return leads, whole


def assert_same(got, expected):
    np.testing.assert_array_equal(got.filtered, expected.filtered)
    np.testing.assert_array_equal(got.beats, expected.beats)
    np.testing.assert_array_equal(got.spikes, expected.spikes)
    assert got.episodes == expected.episodes


@given(cuts=st.lists(st.integers(0, 80_000), max_size=40))
def test_block_edges_change_nothing(run, eventful, cuts):
    leads, whole = eventful
    assert_same(run(leads, 2000, cuts), whole)


@pytest.mark.parametrize("size", [7, 200])
def test_small_blocks_change_nothing(run, eventful, size):
    leads, whole = eventful
    assert_same(run(leads, 2000, range(0, len(leads), size)), whole)


@pytest.mark.parametrize(("rate_hz", "bpm"), [(125, 30), (4000, 70)])
def test_a_beat_is_out_within_two_and_a_half_seconds(rate_hz, bpm):
    times_s = heartbeats(20, bpm, first_s=0.15)
    counts = to_counts(ecg(times_s, 24, rate_hz))
    pipeline, size, delays_s = Pipeline(info_for(counts, rate_hz)), rate_hz // 25, []
    for stop in range(size, len(counts), size):
        delays_s += list((stop - pipeline.push(counts[stop - size : stop]).beats["sample"]) / rate_hz)
    assert len(delays_s) == len(times_s)
    assert max(delays_s) < 2.5


@pytest.mark.parametrize("samples", [0, 1, 5, 300])
def test_too_little_signal_gives_no_beats(run, samples):
    result = run(np.zeros(samples))
    assert (len(result.beats), len(result.filtered)) == (0, samples)


def test_points_are_in_order_even_in_noise(run):
    beats = run(ecg(heartbeats(120, 110), 120, noise_mv=0.3)).beats
    assert len(beats) > 200
    assert (np.diff(beats["sample"]) > 0).all()
    for middle in (("sample",), ("q", "r", "s")):
        for beat in beats[
            ["p_on", "p", "p_off", "qrs_on", *middle, "qrs_off", "t_on", "t", "t_off"]
        ].tolist():
            points = [point for point in beat if point != ABSENT]
            assert points == sorted(points)
