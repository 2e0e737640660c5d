import numpy as np
import pytest

from holter.analysis.episodes.st import st_episodes
from holter.model.beats import average_dtype
from holter.model.stream import Channel, StreamInfo

NAN = np.nan


def episodes(levels_uv, unit="mV", **rule):
    """One level for each 30 s, at one sample a second, beside a lead that never moves."""
    rows = np.zeros(len(levels_uv), average_dtype(2))
    rows["start"] = 30 * np.arange(len(rows))
    rows["stop"], rows["st"][:, 1] = rows["start"] + 30, np.array(levels_uv) / 1000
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
