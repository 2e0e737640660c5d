"""The natural cubic spline. SciPy's takes longer to import than a report takes to draw."""

import numpy as np

from holter.analysis.hrv.intervals import Series

_SWEEPS = 56  # each at least halves the error, whatever the knots, so these reach a float's last digit


def natural_spline(knots: Series, values: Series, at: Series) -> Series:
    """`knots` rise, and there are at least two."""
    widths = np.diff(knots)
    slopes = np.diff(values) / widths
    spans = widths[:-1] + widths[1:]
    bends, before, after = np.diff(slopes) / spans / 2, widths[:-1] / spans / 2, widths[1:] / spans / 2
    curvatures = np.zeros(len(knots))  # a sixth of the second derivative
    for _ in range(_SWEEPS):  # Jacobi's method
        curvatures[1:-1] = bends - before * curvatures[:-2] - after * curvatures[2:]
    cubic, linear = np.diff(curvatures) / widths, slopes - widths * (2 * curvatures[:-1] + curvatures[1:])
    piece = knots[1:-1].searchsorted(at, "right")
    past = at - knots[piece]
    return np.asarray(
        ((cubic[piece] * past + 3 * curvatures[piece]) * past + linear[piece]) * past + values[piece]
    )
