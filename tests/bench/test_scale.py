import sys

import numpy as np
import pytest

import holter
from bench.scale import linked_recording, usage_of
from holter.model.stream import Channel, StreamInfo


@pytest.mark.parametrize("length_s", [10, 600, 1000])
def test_a_linked_recording_repeats_its_segment(tmp_path, length_s):
    segment = np.arange(37_500, dtype=np.int16).reshape(-1, 1) // 2
    folder = linked_recording(tmp_path, StreamInfo(125, (Channel("II", "mV", 80),)), segment, length_s)
    assert np.array_equal(holter.read(folder).counts(), np.resize(segment, (125 * length_s, 1)))


def test_peak_memory_is_the_commands_own():
    small, large = (usage_of(sys.executable, "-c", f"b'x' * {size}").peak_mb for size in (1, 100_000_000))
    assert small < 40
    assert 100 < large < 140


def test_a_failed_command_gives_no_figure():
    with pytest.raises(holter.HolterError, match="status 1: broken"):
        usage_of(sys.executable, "-c", "raise SystemExit('broken')")
