"""Packed beats must pass for the records that they stand for."""

import numpy as np
import pytest

from holter.model import chunks
from holter.model.beats import ABSENT, BEAT, LABELS, PACE_POINTS, WAVE_POINTS
from holter.model.packed_beats import BARE, inserted, packed

COUNT = 40


def records(reach, seed=0):
    """Past 32 bits, as on the 14th day at 4 kHz. Only the last beat's waves lie as far as `reach`."""
    chance, beats = np.random.default_rng(seed), np.zeros(COUNT, BEAT)
    beats["rr_samples"], beats["template"] = chance.integers(-1, 5000, (2, COUNT))
    beats["sample"] = 2**33 + 5000 * np.arange(COUNT)
    beats["label"] = chance.choice(list(LABELS), COUNT)
    for index, name in enumerate((*WAVE_POINTS, *PACE_POINTS)):
        offsets = np.append(chance.integers(-2, 3, COUNT - 1), reach * (-1) ** index)
        beats[name] = beats["sample"] + offsets
        beats[name][chance.integers(0, COUNT - 1, 5)] = ABSENT
    return beats


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "ROWS", 7)


@pytest.mark.parametrize("reach", [0, 126, 127, 128, 129, 32_767, 32_768, 2**31 - 1, 2**31])
def test_every_position_comes_back_however_far_from_its_beat(reach):
    assert np.asarray(packed(records(reach))).tobytes() == records(reach).tobytes()


KEYS = [
    slice(3, 20),
    slice(-5, None),
    slice(0),
    slice(1, None, 3),
    np.array([9, 2, -1]),
    np.arange(COUNT) % 3 > 0,
]


@pytest.mark.parametrize("key", KEYS)
def test_rows_are_chosen_as_those_of_records_are(key):
    expected, part = records(300)[key], packed(records(300))[key]
    assert np.asarray(part).tolist() == expected.tolist()
    assert part[1:]["t_off"].tolist() == expected[1:]["t_off"].tolist()
    assert np.asarray(part[part["label"] > "N"]).tolist() == expected[expected["label"] > "N"].tolist()
    assert not len(expected) or part[-1] == expected[-1]


def test_a_label_can_be_changed_through_a_part_but_a_wave_cannot():
    beats = packed(records(5))
    beats[2:4]["label"][:] = "X"
    assert np.flatnonzero(beats["label"] == "X").tolist() == [2, 3]
    with pytest.raises(ValueError, match="read-only"):
        beats["p"][0] = 1


def test_inserted_beats_may_reach_further_than_the_others():
    new, places = records(70_000, seed=1)[-3:], np.array([0, 4, COUNT - 2])
    beats = inserted(packed(records(5))[2:], places, new)
    assert np.asarray(beats).tolist() == inserted(records(5)[2:], places, new).tolist()


@pytest.mark.parametrize("count", [0, COUNT])
def test_a_bare_beat_has_no_wave_but_a_qrs_complex_of_no_width(count):
    one = records(5)[:1]
    columns = {name: one[name] for name in ("sample", "rr_samples", "label", "template")}
    beat = packed(records(5)[:count]).with_waves_of(np.array([BARE], np.int32), **columns)[0]
    marked = {name: beat[name] for name in (*WAVE_POINTS, *PACE_POINTS) if beat[name] != ABSENT}
    assert marked == {"qrs_on": 2**33, "qrs_off": 2**33}
