"""Arrivals are made up here, so minutes of a bad link take no time."""

import numpy as np
import pytest

from holter.sources.bitalino.frames import FrameFinder, unpack
from holter.sources.bitalino.placer import Placer
from tests.sources.bitalino.device import as_sent, encode, noise

STEADY, BLUETOOTH = (0.005, 0.001), (0.02, 0.04)  # the time between reads, and the most jitter


def placed(*, seconds=14, rate_hz=1000, link=STEADY, clock=1.0, drops=(), stalls=(), seed=0):
    """The placer and the slots that it left empty, having checked all the others.

    `drops` are (first, count). In `stalls` of (start, length, frames kept) the link carries nothing, and
    then catches up at 1.44 times the rate, as 115200 baud does with six channels.
    """
    numbers = np.arange(seconds * rate_hz)
    taken_s, sent = (numbers + 1) / rate_hz / clock, np.ones(len(numbers), bool)
    sent_s = taken_s.copy()
    for first, count in drops:
        sent[first : first + count] = False
    for start_s, length_s, kept in stalls:
        sent[np.flatnonzero((taken_s >= start_s) & (taken_s < start_s + length_s))[kept:]] = False
        later = sent & (taken_s >= start_s)
        sent_s[later] = np.maximum(
            sent_s[later], start_s + length_s + np.arange(later.sum()) / rate_hz / 1.44
        )
    counts, sent_s = as_sent(noise(numbers), range(6)), sent_s[sent]
    frames, finder, placer = encode(numbers[sent], counts[sent]), FrameFinder(6), Placer(rate_hz, 8)
    random, given, now_s = np.random.default_rng(seed), 0, 0.0
    while given < len(frames):
        sent_by_s = max(sent_s[given], sent_s[max(given - 1, 0)] + link[0] * random.uniform(0.5, 1.5))
        stop, now_s = (
            np.searchsorted(sent_s, sent_by_s, "right"),
            max(now_s, sent_by_s + link[1] * random.random()),
        )
        if runs := finder.push(frames[given:stop].tobytes()):
            placer.push(runs, 100 + now_s)
        given = stop
    placer.release()
    slots = np.concatenate([slot + np.arange(len(data) // 8) for slot, data in placer.placed])
    assert (np.diff(slots) > 0).all()
    assert slots[-1] == numbers[-3]
    assert np.array_equal(unpack(b"".join(data for _, data in placer.placed), 6), counts[slots])
    return placer, np.setdiff1d(numbers[:-2], slots)


@pytest.mark.parametrize("link", [STEADY, BLUETOOTH])
@pytest.mark.parametrize("lost", [1, 14, 17, 30, 33, 100, 1001, 4003])
def test_a_loss_is_sized_by_time(link, lost):
    _, empty = placed(seconds=5 + lost // 1000, link=link, drops=[(2000, lost)])
    assert empty.tolist() == list(range(2000, 2000 + lost))


@pytest.mark.parametrize(("link", "lost"), [(STEADY, 16), (STEADY, 32), (STEADY, 2000), (BLUETOOTH, 160)])
def test_a_loss_of_whole_turns_is_found_by_time_alone(link, lost):
    _, empty = placed(link=link, drops=[(6000, lost)])
    assert lost <= len(empty) < lost + 500


@pytest.mark.parametrize("link", [STEADY, BLUETOOTH])
@pytest.mark.parametrize("length_s", [0.016, 0.05, 0.32, 1, 4.5])
def test_a_delay_is_no_gap(link, length_s):
    assert not len(placed(seconds=6 + round(4 * length_s), link=link, stalls=[(2, length_s, 10**6)])[1])


def test_a_small_loss_during_a_delay_stays_small():
    _, empty = placed(stalls=[(3, 2, 10**6)], drops=[(3500, 3)])
    assert empty.tolist() == [3500, 3501, 3502]


@pytest.mark.parametrize("lost", [800, 801, 807, 815])
def test_frames_that_waited_in_the_full_buffer_keep_their_slots(lost):
    _, empty = placed(seconds=9, stalls=[(3.0005, (lost + 187) / 1000, 187)])
    assert len(empty) <= lost + (4 if lost % 16 else 187 + 450)


@pytest.mark.parametrize("drops", [(40, 100), (32, 3), (3, 32), (160, 160), (100, 48)])
@pytest.mark.parametrize("apart", [400, 1500])
def test_losses_close_together_each_get_their_own_size(drops, apart):
    _, empty = placed(seconds=9, drops=[(3000, drops[0]), (3000 + drops[0] + apart, drops[1])])
    assert len(empty) < sum(drops) + 40


@pytest.mark.parametrize(("rate_hz", "seconds"), [(1, 200), (10, 60), (100, 30)])
@pytest.mark.parametrize("lost", [3, 16, 37])
def test_at_the_slow_rates(rate_hz, seconds, lost):
    _, empty = placed(seconds=seconds, rate_hz=rate_hz, link=BLUETOOTH, drops=[(7 * rate_hz + 20, lost)])
    assert lost <= len(empty) <= lost + 6


@pytest.mark.parametrize("clock", [0.99, 0.9999, 1.01])
def test_a_clock_that_is_off_is_measured_and_makes_no_gap(clock):
    placer, empty = placed(seconds=70, link=BLUETOOTH, clock=clock, drops=[(50_000, 3001)])
    assert len(empty) == 3001
    assert placer.clock.measured_rate_hz == pytest.approx(1000 * clock, abs=0.1)


@pytest.mark.parametrize("clock", [0.9, 50])
def test_a_pace_that_no_crystal_has_is_neither_a_gap_nor_a_rate(clock):
    placer, empty = placed(seconds=60, link=BLUETOOTH, clock=clock)
    assert (len(empty), placer.clock.measured_rate_hz) == (0, None)


@pytest.mark.parametrize(
    ("seed", "drops"), [(23, [(2179, 1041), (3865, 192)]), (17, [(5704, 1267), (7149, 49)])]
)
def test_what_lies_between_two_losses_on_an_uneven_link_is_never_misplaced(seed, drops):
    assert len(placed(link=BLUETOOTH, seed=seed, drops=drops)[1]) < 2500


def test_the_end_of_a_run_brings_out_what_was_held():
    assert len(placed(seconds=4, drops=[(3500, 100)])[1]) == 100
