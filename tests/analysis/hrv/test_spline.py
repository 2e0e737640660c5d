import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from holter.analysis.hrv.spline import natural_spline


@pytest.mark.parametrize("count", [2, 3, 1000])
def test_the_spline_is_scipys(count):
    random = np.random.default_rng(count)
    knots, values = np.cumsum(random.uniform(0.2, 3, count)), random.uniform(300, 2000, count)
    at = np.linspace(knots[0], knots[-1], 7 * count)
    expected = CubicSpline(knots, values, bc_type="natural")(at)
    assert natural_spline(knots, values, at) == pytest.approx(expected, abs=1e-9)
