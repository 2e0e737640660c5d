import numpy as np
import pytest

from holter.analysis.episodes.st import st_episodes
from holter.model.beats import average_dtype
from holter.model.episodes import Episode
from holter.model.stream import Channel, StreamInfo

NAN = np.nan


def episodes(levels_uv, unit="mV", r_uv=1200, qrs_s=0.09, **rule):
    """One level for each 30 s, at one sample a second, beside a lead that never moves."""
    rows = np.zeros(len(levels_uv), average_dtype(2))
    rows["start"] = 30 * np.arange(len(rows))
    rows["stop"], rows["st"][:, 1] = rows["start"] + 30, np.array(levels_uv) / 1000
    rows["outline"][:, 1, 3], rows["outline"][:, 1, 6], rows["qrs_samples"] = (
        np.array(r_uv) / 1000,
        -0.2,
        qrs_s,
    )
    info = StreamInfo(1, (Channel("I", "mV", 200), Channel("V5", unit, 200)))
    return [(e.kind, e.start, e.stop, e.detail) for e in st_episodes(rows, info, **rule)]


def test_an_episode_runs_between_the_crossings_of_half_the_threshold():
    levels_uv = 80 + np.array([0, 0, 0, 0, -40, -60, -120, -180, -70, -110, 0, 0, 0, 0, 0, 0])
    assert episodes(levels_uv) == [("st", 150, 300, "V5: depression, peak -180 µV")]


@pytest.mark.parametrize(
    "levels_uv",
    [[], [NAN] * 4, [250] * 9, [0, 0, 0, 300, 0, 0], [0, 0, 0, 90, 90, 90, 0], [0, 0, 0, 150, -150, 0]],
    ids=["empty", "unreadable", "always raised", "brief", "small", "changing sign"],
)
def test_no_episode(levels_uv):
    assert episodes(levels_uv) == []


def test_the_rule_can_be_set():
    assert episodes([0, 0, 0, 60, 0], st_shift_uv=50, st_min_s=30) == [
        ("st", 90, 120, "V5: elevation, peak +60 µV")
    ]


def test_an_uncalibrated_lead_has_none():
    assert episodes([0, 0, 0, 200, 200, 0], unit="") == []


def test_only_a_short_unreadable_stretch_is_bridged():
    assert [e[1:3] for e in episodes([0] * 5 + [200, NAN, NAN, 200])] == [(150, 270)]
    assert episodes([0] * 5 + [200, NAN, NAN, NAN, 200]) == []


def test_a_shift_may_fill_most_of_the_recording_or_open_it():
    assert episodes([0] * 3 + [200] * 9) == [("st", 90, 360, "V5: elevation, peak +200 µV")]
    assert episodes([200] * 3 + [0] * 9) == [("st", 0, 90, "V5: elevation, peak +200 µV")]


def during(inside, outside):
    return [outside] * 20 + [inside] * 10 + [outside] * 20


@pytest.mark.parametrize(
    "change", [{"r_uv": during(700, 1200)}, {"qrs_s": during(0.14, 0.09)}], ids=["posture", "bundle branch"]
)
def test_a_step_that_comes_with_another_qrs_shape_is_none(change):
    assert len(episodes(during(-150, 0))) == 1
    assert episodes(during(-150, 0), **change) == []


def test_an_episode_after_a_step_is_measured_from_the_new_level():
    levels_uv = [0] * 60 + during(-50, 120)
    assert episodes(levels_uv, r_uv=[1200] * 60 + [1800] * 50) == [
        ("st", 2400, 2700, "V5: depression, peak -170 µV")
    ]


@pytest.mark.parametrize("change", [{"r_uv": during(1800, 1200)}, {"qrs_s": during(0.14, 0.09)}])
def test_a_large_shift_counts_though_it_deforms_the_qrs(change):
    assert [e[1:3] for e in episodes(during(500, 0), **change)] == [(600, 900)]


@pytest.mark.parametrize("hours", [4, 8, 24])
@pytest.mark.parametrize("ends_uv", [(0, -200), (-200, 0)])
def test_slow_drift_is_followed(hours, ends_uv):
    levels_uv = np.linspace(*ends_uv, 120 * hours) + np.random.default_rng(0).normal(0, 8, 120 * hours)
    assert episodes(levels_uv) == []
    levels_uv[300:310] -= 200
    assert [start <= 9000 and stop >= 9300 for _, start, stop, _ in episodes(levels_uv)] == [True]


@pytest.mark.parametrize("onset_windows", [1, 20, 120])
def test_a_shift_that_stays_is_reported_to_the_end(onset_windows):
    levels_uv = np.interp(np.arange(2880), (600, 600 + onset_windows), (0, 250))
    ((_, start, stop, detail),) = episodes(levels_uv)
    assert 600 < start / 30 <= 601 + onset_windows / 2 and stop == 86400 and "elevation" in detail


@pytest.mark.parametrize("kind", ["vt", "vf", "svt", "flutter", "av_block_2", "av_block_3", "af"])
def test_none_is_claimed_in_another_rhythm(kind):
    assert episodes(during(-150, 0), rhythms=[Episode(kind, 600, 900)]) == []


def test_a_shift_in_progress_outlasts_a_restart():
    found = episodes([0] * 30 + [300] * 30, rhythms=[Episode("af", 1200, 1500)])
    assert [e[1:3] for e in found] == [(900, 1800)]


def test_a_shift_that_fills_half_of_the_time_is_measured_in_full():
    assert episodes([-60] * 10 + [190] + [400] * 10) == [("st", 300, 630, "V5: elevation, peak +460 µV")]


def test_none_is_claimed_in_the_minute_after_another_rhythm():
    assert episodes(during(-150, 0), rhythms=[Episode("vt", 600, 840)]) == []


def test_a_short_run_or_lasting_af_hides_none():
    rhythms = [Episode("af", 0, 1500), *(Episode("vt", start, start + 2) for start in range(600, 900, 60))]
    assert [e[1:3] for e in episodes(during(-150, 0), rhythms=rhythms)] == [(600, 900)]
