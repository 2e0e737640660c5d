import numpy as np
import pytest

from holter.analysis.window import filtered_window
from holter.storage.formats.array import from_array


@pytest.mark.parametrize("monitor", [True, False])
@pytest.mark.parametrize("rate_hz", [250, 4000])
def test_a_gap_is_as_wide_as_it_was_and_only_in_its_own_lead(rate_hz, monitor):
    values = np.tile(np.sin(2 * np.pi * 5 * np.arange(8 * rate_hz) / rate_hz)[:, None], 2)
    gap = range(4 * rate_hz, 4 * rate_hz + rate_hz // 5)
    values[gap, 0] = np.nan
    window = filtered_window(from_array(values, rate_hz, "mV"), 3 * rate_hz, 5 * rate_hz, monitor=monitor)
    lost_s = (window.first + np.flatnonzero(np.isnan(window.values[:, 0])) * window.step) / rate_hz
    assert (lost_s[0], lost_s[-1]) == pytest.approx((4, 4.2), abs=0.005)
    assert not np.isnan(window.values[:, 1]).any()
    assert window.lost.tolist() == list(gap)
