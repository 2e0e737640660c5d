import numpy as np
import pytest

from holter.dsp.too_fast import FastRhythmFinder


@pytest.mark.parametrize("block", [777, 8000, 20_001, 10**6])
def test_a_mouses_windows_are_found_in_blocks_of_any_size(block):
    times_s = np.arange(13 * 4000) / 4000
    lead = 3000 * np.exp(-(((times_s % 0.1 - 0.05) / 0.002) ** 2)) * (times_s > 4)
    counts, finder = np.column_stack((lead, -lead)).astype(np.int16), FastRhythmFinder(4000, 2)
    for start in range(0, len(counts), block):
        finder.push(counts[start : start + block])
    assert [window[:2] for window in finder.found] == [(s * 4000, (s + 2) * 4000) for s in (4, 6, 8, 10)]
    np.testing.assert_allclose([bpm for *_, bpm in finder.found], 600, rtol=0.03)
