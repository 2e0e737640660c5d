import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.model.episodes import DEVICE_ALL_LEADS
from holter.storage.side_channels import MAX_CHANGES, CodeFinder


def fed(values, block=7):
    finder = CodeFinder("codes")
    for start in range(0, len(values), block):
        finder.feed(values[start : start + block])
    return finder


@given(st.integers(1, 9))
def test_a_marker_is_a_change_to_a_code_whatever_the_blocks(block):
    found = fed([3, 0, 0, 1, 1, 2, np.nan, 2], block).markers()
    assert [(e.start, e.detail) for e in found] == [(0, "3"), (3, "1"), (5, "2"), (7, "2")]


def test_unconnected_trigger_lines_are_no_markers():
    found = fed([0xFF00, 0xFF05, 0xFF00]).markers(idle_bits=True)
    assert [(e.start, e.detail) for e in found] == [(1, "5")]


@pytest.mark.parametrize("values", [[0, 1, 0.5], np.arange(MAX_CHANGES + 1)])
def test_a_signal_gives_a_warning_and_no_markers(values, caplog):
    assert fed(values, 50_000).markers() == []
    assert "gives no events" in caplog.text


@pytest.mark.parametrize(
    ("leads", "codes", "seconds", "expected"),
    [
        (1, [0, 1, 0], [5, 5, 5], [(5, 10, DEVICE_ALL_LEADS)]),
        (3, [7, 3, 1, 0], [5, 8, 9, 5], [(0, 13, DEVICE_ALL_LEADS), (13, 22, "device: code 1")]),
        (3, [5, 1, 7], [3, 1, 9], [(0, 13, DEVICE_ALL_LEADS)]),
        (3, [3], [60], [(0, 60, "device: code 3")]),
        (1, [4, 0], [5, 5], [(0, 5, "device: code 4")]),
    ],
)
def test_only_spans_without_a_settled_lead_are_unreadable(leads, codes, seconds, expected):
    found = fed(np.repeat(codes, seconds)).lead_off(1, leads)
    assert [(e.start, e.stop, e.detail) for e in found] == expected
