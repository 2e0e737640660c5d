import csv
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from holter.cli.main import main
from holter.lab.common.spectral import Density, amplitudes, welch

RATE_HZ = 500
TIMES_S = np.arange(20 * RATE_HZ) / RATE_HZ


def sine(frequency_hz, amplitude):
    return amplitude * np.sin(2 * np.pi * frequency_hz * TIMES_S + 1)


@pytest.fixture
def tones(tmp_path):
    """2 mV at 10 Hz and 1 mV at 50 Hz on an offset; a flat line; and marker codes."""
    columns = TIMES_S, 30 + sine(10, 2) + sine(50, 1), np.full(len(TIMES_S), 0.1), TIMES_S % 1 == 0
    header = "time_s,=$a_$ (mV),flat,marker"
    np.savetxt(tmp_path / "a.csv", np.column_stack(columns), "%.6f", ",", header=header, comments="")
    return tmp_path / "a.csv"


def printed(capfd, *arguments):
    assert main(["spectrum", *map(str, arguments)]) == 0
    return capfd.readouterr().out


@given(st.floats(1, 240), st.floats(0.001, 1000))
def test_the_fft_gives_a_sines_frequency_and_amplitude_between_its_bins(frequency_hz, amplitude):
    found_hz, found = amplitudes(5 + sine(frequency_hz, amplitude), RATE_HZ).peak
    assert (found_hz, found) == (pytest.approx(frequency_hz, abs=0.001), pytest.approx(amplitude, rel=0.005))


def test_welch_is_scipys_and_spans_no_gap():
    noise = np.random.default_rng(0).normal(size=5000)
    expected = signal.welch(noise, RATE_HZ, "hamming", 400, 300)[1]
    np.testing.assert_allclose(welch(noise, RATE_HZ, 400, 0.75).values, expected)
    broken = np.concatenate([noise, [np.nan], 1e6 * noise[:399], [np.nan], noise + 50])
    np.testing.assert_allclose(welch(broken, RATE_HZ, 400, 0.75).values, expected)
    assert welch(noise[:399], RATE_HZ, 400) is None


def test_bands_share_no_bin_and_the_median_halves_the_power():
    flat = Density(np.arange(11) * 0.1, np.ones(11), 0.1)
    assert [len(flat.band(band).values) for band in ((0, 0.3), (0.3, 0.7), (0.7, 1))] == [3, 4, 4]
    assert (flat.median_hz, flat.band((0.3, 0.7)).median_hz, flat.mean_hz) == pytest.approx((0.5, 0.45, 0.5))


def test_the_figures_of_known_tones(tones, capfd):
    both, flat = json.loads(printed(capfd, tones, "--json", "--band", "hum=49,51"))["channels"]
    assert (both["unit"], both["peak_hz"], both["segment_s"]) == ("mV", 10, 4)
    figures = both["total_power"], both["bands"]["hum"]["power"], both["fft_amplitude"]
    assert figures == pytest.approx((2.5, 0.5, 2), rel=1e-4)
    assert (flat["peak_hz"], flat["null_reasons"]["peak_hz"]) == (None, "the signal is flat")


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_the_table_the_curves_and_the_plot_keep_a_name_as_text(tones, tmp_path, capfd, suffix):
    plot, curves = tmp_path / f"a.{suffix}", tmp_path / "curves.csv"
    _, both, flat = csv.reader(
        printed(capfd, tones, "--csv", "--plot", plot, "--curves", curves).splitlines()
    )
    assert (both[:3], flat[:3]) == (["'=$a_$", "mV", "10"], ["flat", "a.u.", ""])
    assert "'=$a_$,density,mV^2/Hz,10,5.87" in curves.read_text()
    assert suffix.encode() in plot.read_bytes()[:200].lower()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--band 200,251", "half the sample rate"),
        ("--band 10.05,10.1", "between bins"),
        ("--band 13,8", "lower number first"),
        ("--segment 21", "change --segment"),
        ("--overlap 0.5", "percentage"),
        ("--plot a.jpg", ".png"),
        ("--json --csv", "leave one"),
        ("--curves {}", "is an input"),
        ("--curves {}.dat", "end the name in .csv"),
    ],
)
def test_what_cannot_be_done_is_refused(tones, capfd, options, cause):
    before = tones.read_bytes()
    assert main(["spectrum", str(tones), *options.format(tones).split()]) == 2
    out, err = capfd.readouterr()
    assert cause in err
    assert not out
    assert tones.read_bytes() == before


def test_the_clocks_error_moves_no_bin_out_of_a_band(tmp_path, capfd):
    np.save(path := tmp_path / "a.npy", sine(8, 2))
    exact, slow = (
        json.loads(printed(capfd, path, "--json", "--band", "a=8,13", "--rate", rate_hz))["channels"][0]
        for rate_hz in (500, 499.99)
    )
    assert slow["bands"]["a"]["power"] == pytest.approx(exact["bands"]["a"]["power"])


def test_real_files(shared, capfd):
    (hum,) = json.loads(printed(capfd, shared("samples/wav/soundcard_1opamp_ecg.wav"), "--json"))["channels"]
    assert hum["peak_hz"] == 60
    mixed = json.loads(printed(capfd, shared("samples/edf/cortrium_c3_holter.edf"), "--json"))["channels"]
    assert [round(channel["rate_hz"]) for channel in mixed] == [256] * 3 + [21] * 3
