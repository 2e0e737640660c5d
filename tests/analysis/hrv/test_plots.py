import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from bench.hrv import tones_rr_ms
from holter.analysis.hrv import from_rr, measure, plots
from holter.plots import save_figure


def drawn(plot, rr_ms):
    axes = Figure().subplots()
    plot(axes, measure(from_rr(rr_ms)))
    return axes


def test_each_plot_shows_the_normal_intervals():
    rr_ms = np.insert(tones_rr_ms(300, 800), 100, 5000)
    normal, left_out = drawn(plots.plot_tachogram, rr_ms).lines
    assert (np.nanmax(normal.get_ydata()) < 900, len(left_out.get_ydata())) == (True, 1)
    assert sum(bar.get_height() for bar in drawn(plots.plot_histogram, rr_ms).patches) == len(rr_ms) - 1
    assert len(drawn(plots.plot_poincare, rr_ms).lines[0].get_xdata()) == len(rr_ms) - 3
    frequency_hz, density = drawn(plots.plot_spectrum, rr_ms).lines[0].get_data()
    assert frequency_hz[density.argmax()] == pytest.approx(0.1)


def test_a_plot_without_data_gives_the_reason():
    assert drawn(plots.plot_spectrum, [800] * 12).texts[0].get_text().startswith("Needs 50 s")


@pytest.mark.parametrize("rr_ms", [[], [*[800] * 100, 400, 5000]])
def test_the_page_has_no_colour(tmp_path, rr_ms):
    save_figure(plots.plot_all(measure(from_rr(rr_ms))), tmp_path / "hrv.png")
    with Image.open(tmp_path / "hrv.png") as image:
        pixels = np.asarray(image.convert("RGB"))
    assert (np.ptp(pixels), np.ptp(pixels, axis=2).max()) == (255, 0)
