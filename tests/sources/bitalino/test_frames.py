import numpy as np
import pytest

from holter.sources.bitalino.frames import GUARD, FrameFinder, frame_bytes, unpack
from tests.sources.bitalino.device import as_sent, body, encode, noise

NUMBERS = np.arange(80)
SIGNALS = {"noise": noise(NUMBERS), "body": body(NUMBERS, 1000), "zero": np.zeros((80, 6), int)}


def found(data, channels, piece=1 << 20):
    finder, frames = FrameFinder(channels), {}
    for at in range(0, len(data), piece):
        for run in finder.push(data[at : at + piece]):
            frames.update(enumerate(unpack(run.frames, channels).tolist(), run.first))
    return frames


def test_the_protocols_worked_example():
    frames = encode(range(4), np.full((4, 1), 496))
    assert frames[1].tobytes() == bytes.fromhex("C0C71D")
    assert found(frames.tobytes(), 1) == {0: [496], 1: [496]}


@pytest.mark.parametrize("piece", [1, 5, 1000])
@pytest.mark.parametrize(("channels", "size"), list(enumerate([3, 4, 6, 7, 8, 8], 1)))
def test_frames_are_read_however_they_are_cut_up(channels, size, piece):
    counts = as_sent(SIGNALS["noise"], range(channels))
    assert frame_bytes(channels) == size
    assert found(encode(NUMBERS, counts).tobytes(), channels, piece) == dict(
        enumerate(counts[:-GUARD].tolist())
    )


@pytest.mark.parametrize("lost", range(1, 15))
def test_a_jump_of_the_sequence_costs_only_the_frames_lost(lost):
    kept, counts = np.delete(NUMBERS, range(30, 30 + lost)), as_sent(SIGNALS["noise"], range(6))
    frames = found(encode(kept, counts[kept]).tobytes(), 6)
    assert frames == {number: counts[number].tolist() for number in kept[:-GUARD]}


def after_damage(data):
    """On a link that has shown once that it harms bytes."""
    return data[:1] + b"\xa5" + data[1:]


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("channels", range(1, 7))
def test_no_false_sample_comes_of_bytes_lost_or_added_or_a_flipped_bit(channels, signal):
    counts, size = as_sent(SIGNALS[signal], range(channels)), frame_bytes(channels)
    whole, random = encode(NUMBERS, counts).tobytes(), np.random.default_rng(channels)
    for trial in range(300):
        at, length = random.integers(20 * size, 40 * size), random.integers(1, 5 * size)
        damage = [whole[at + length :], random.bytes(length) + whole[at:], bytes(length) + whole[at:]]
        damage.append(bytes([whole[at] ^ 1 << length % 8]) + whole[at + 1 :])
        frames = found(after_damage(whole[:at]) + damage[trial % 4], channels, piece=50)
        assert all(row == counts[number].tolist() for number, row in frames.items())
        assert len(frames) >= len(NUMBERS) - 15
        assert max(frames) == len(NUMBERS) - 1 - GUARD


@pytest.mark.parametrize(("cut_bytes", "numbers"), [(0, [78]), (3, [])])
def test_the_last_frames_count_only_after_a_clean_end(cut_bytes, numbers):
    finder, whole = FrameFinder(6), encode(NUMBERS, as_sent(SIGNALS["noise"], range(6))).tobytes()
    finder.push(whole[: len(whole) - cut_bytes])
    assert [(run.first, run.frames) for run in finder.finish()] == [(n, whole[8 * n :]) for n in numbers]


def test_a_frame_made_of_two_halves_is_left_out_though_it_passes_the_crc():
    counts = as_sent(SIGNALS["noise"], range(6))
    whole = encode(NUMBERS, counts)
    passing = 0
    for first in range(12, 52):
        for second in range(first + 1, first + 10):
            halves = whole[first, :4].tobytes() + whole[second, 4:].tobytes()
            passing += encode([second], unpack(halves, 6)).tobytes() == halves
            frames = found(after_damage(whole[:first].tobytes()) + halves + whole[second + 1 :].tobytes(), 6)
            assert all(row == counts[number].tolist() for number, row in frames.items())
    assert passing > 10


@pytest.mark.parametrize(
    "junk", [np.random.default_rng(0).bytes(50_000), b"\xff" * 5000, b"$GPGGA,1\r\n" * 500]
)
def test_garbage_alone_gives_nothing(junk):
    assert found(junk, 1, piece=100) == {}
