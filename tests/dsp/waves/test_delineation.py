import numpy as np
import pytest

from holter.model.beats import ABSENT
from tests.dsp.synthetic import QRS, P, T, ecg, heartbeats

TIMES_S = heartbeats()


def offsets_ms(beats, point):
    """From the main peak, for all but the first and last beat, of which nine in ten must have the point."""
    beats = beats[1:-1]
    present = beats[point] != ABSENT
    assert present.mean() > 0.9
    return 2 * (beats[point] - beats["sample"])[present]


def test_every_point_of_an_ordinary_beat(run):
    beats = run(ecg(TIMES_S)).beats
    peaks_ms = {"p": -160, "q": -28, "r": 0, "s": 28, "t": 280}
    # A Gaussian wave shows from about 2.3 widths before its centre to as many after.
    edges_ms = {"p_on": -210, "p_off": -110, "qrs_on": -44, "qrs_off": 46, "t_on": 177, "t_off": 383}
    for expected_ms, tolerance_ms in ((peaks_ms, 8), (edges_ms, 20)):
        for point, at_ms in expected_ms.items():
            assert np.median(offsets_ms(beats, point)) == pytest.approx(at_ms, abs=tolerance_ms), point


@pytest.mark.parametrize(("p_sign", "t_sign"), [(1, -1), (-1, 1), (-1, -1)])
def test_waves_of_either_sign(run, p_sign, t_sign):
    beats = run(ecg(TIMES_S, waves=((*P[:2], p_sign * P[2]), *QRS, (*T[:2], t_sign * T[2])))).beats
    np.testing.assert_allclose(offsets_ms(beats, "p"), -160, atol=14)
    np.testing.assert_allclose(offsets_ms(beats, "t"), 280, atol=14)


def test_a_biphasic_wave_is_marked_whole(run):
    waves = ((-0.18, 0.015, 0.1), (-0.14, 0.015, -0.1), *QRS, (0.24, 0.035, -0.2), (0.33, 0.035, 0.2))
    beats = run(ecg(TIMES_S, waves=waves)).beats
    assert offsets_ms(beats, "p_on").max() < -190
    assert offsets_ms(beats, "p_off").min() > -130
    assert offsets_ms(beats, "t_on").max() < 220
    assert offsets_ms(beats, "t_off").min() > 360


@pytest.mark.parametrize(("waves", "missing", "kept"), [((*QRS, T), "p", "t"), ((P, *QRS), "t", "p")])
def test_a_wave_that_is_not_there_is_left_out(run, waves, missing, kept):
    beats = run(ecg(TIMES_S, waves=waves)).beats
    for point in (f"{missing}_on", missing, f"{missing}_off"):
        assert (beats[point] == ABSENT).all()
    assert (beats[kept] != ABSENT).all()


def test_q_r_and_s_are_given_only_where_they_exist(run):
    r_only, qs = (run(ecg(TIMES_S, waves=(P, (0, 0.014, sign), T))).beats for sign in (1, -1))
    assert r_only[["q", "s"]].tolist() == qs[["r", "s"]].tolist() == [(ABSENT, ABSENT)] * len(TIMES_S)
    np.testing.assert_array_equal(r_only["r"], r_only["sample"])
    np.testing.assert_array_equal(qs["q"], qs["sample"])


@pytest.mark.parametrize(("bpm", "t_s"), [(30, 0.4), (140, 0.19), (200, 0.15), (250, 0.13)])
def test_the_t_wave_is_found_at_any_rate_and_no_p_is_made_of_it(run, bpm, t_s):
    beats = run(ecg(heartbeats(40, bpm), 40, waves=(*QRS, (t_s, t_s / 6.5, 0.3)))).beats
    np.testing.assert_allclose(offsets_ms(beats, "t"), 1000 * t_s, atol=14)
    assert (beats["t_off"][:-1] <= beats["qrs_on"][1:]).all()
    assert np.mean(beats["p"] == ABSENT) > 0.95


def test_a_p_wave_is_found_close_behind_t_at_140_a_minute(run):
    beats = run(ecg(heartbeats(bpm=140), waves=((-0.115, 0.018, 0.15), *QRS, (0.19, 0.03, 0.3)))).beats
    np.testing.assert_allclose(offsets_ms(beats, "p"), -115, atol=14)


def test_a_wave_cut_by_a_gap_is_left_out(run):
    millivolts, at = ecg(TIMES_S), round(TIMES_S[10] * 500)
    millivolts[at + 130 : at + 160] = np.nan
    beats = run(millivolts).beats
    assert np.flatnonzero(beats["t"] == ABSENT).tolist() == [10]
