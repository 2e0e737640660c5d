import csv
import json

import numpy as np
import pytest
import soundfile
from scipy import signal

from holter.cli.main import main
from holter.lab.common.filters import convolved
from holter.lab.common.traces import Traces
from holter.lab.emg import filters as emg_filters
from holter.lab.emg.bursts import envelopes
from holter.lab.emg.settings import Settings
from holter.lab.emg.tool import analyse, measure

TIMES_S = np.arange(20_000) / 1000
USUAL = [(2, 3, 10), (5, 5.3, 10), (8, 12, 10), (15, 16, 10)]  # start, end, and times the noise
WEAK = [(2, 3, 200), (3.5, 4.5, 5), (5, 6, 200), (9, 10, 5)]


def made(bursts, rate_hz=1000, noise=1, seconds=20):
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    level = noise + sum(height * ((times_s >= start) & (times_s < end)) for start, end, height in bursts)
    return level * np.random.default_rng(0).normal(size=len(times_s))


def sine(frequency_hz, amplitude):
    return amplitude * np.sin(2 * np.pi * frequency_hz * TIMES_S + 1)


def figures(values, rate_hz=1000, contrast=3):
    traces = Traces([values], rate_hz, ("a",), ("",))
    return analyse(traces, Settings(contrast=contrast)).to_dict()["channels"][0]


def assert_bursts(channel, expected, within_s=0.08):
    found = [edge for burst in channel["bursts"] for edge in (burst["start_s"], burst["end_s"])]
    assert found == pytest.approx([edge for burst in expected for edge in burst[:2]], abs=within_s)


def printed(capfd, *arguments):
    assert main(["emg", *map(str, arguments)]) == 0
    return capfd.readouterr().out


@pytest.fixture
def counts(tmp_path):
    """Of a 10-bit converter: 80 Hz from 2 to 4 s, on hum; a flat line; and a lost channel."""
    tone = 512 + sine(80, 256) * (abs(TIMES_S - 3) < 1) + sine(60, 20) + made([])
    rows = (f"{at:.3f},{value:.0f},512,\n" for at, value in zip(TIMES_S[:6000], tone, strict=False))
    (tmp_path / "a.csv").write_text("time_s,=$a_$,flat,lost\n0,,,1\n" + "".join(list(rows)[1:]))
    return tmp_path / "a.csv"


def test_the_filter_meets_its_ripples_at_every_rate():
    for rate_hz in [*np.geomspace(300, 48_000, 60), 333, 340, 512, 1019, 1020, 44_100]:
        low_hz, high_hz = band = emg_filters.default_band(rate_hz)
        taps = emg_filters.design(rate_hz, band)
        frequency_hz, gain = signal.freqz(taps, worN=1 << 16, fs=rate_hz)
        np.testing.assert_allclose(taps, taps[::-1], atol=1e-12)
        assert abs(abs(gain[(frequency_hz >= low_hz) & (frequency_hz <= high_hz)]) - 1).max() < 0.0101
        assert abs(gain[(frequency_hz < 30) | (frequency_hz > high_hz + 20)]).max() < 0.00101


@pytest.mark.parametrize(("rate_hz", "band"), [(1000, (20, 450)), (1000, (10, 500)), (44_100, (20, 2000))])
def test_other_bands_pass_a_tone_without_delay(rate_hz, band):
    tone = np.sin(2 * np.pi * 300 * np.arange(2 * rate_hz) / rate_hz)
    passed = convolved(1e6 + tone, emg_filters.design(rate_hz, band))
    np.testing.assert_allclose(passed[: -rate_hz // 2], tone[: -rate_hz // 2], atol=0.01)


@pytest.mark.parametrize(
    ("bursts", "rate_hz"),
    [
        *((USUAL, rate_hz) for rate_hz in (300, 513.625, 48_000)),
        (WEAK, 1000),
        ([(0, 9, 20), (9.5, 20, 20)], 1000),
        ([(0.4, 19.6, 20)], 1000),
        ([(1 + at / 2, 1.25 + at / 2, 20) for at in range(30)], 1000),
        ([(1 + at, 1.1 + at, 20) for at in range(10)], 1000),
    ],
)
def test_bursts_are_found(bursts, rate_hz):
    assert_bursts(figures(made(bursts, rate_hz), rate_hz), bursts)


@pytest.mark.parametrize(
    "change",
    [
        lambda values: 1e-9 * values,
        lambda values: values + 1e6 + 1e4 * TIMES_S + sine(0.3, 3000),
        lambda values: values + sine(59.9, 3000) + sine(179.7, 900),
        lambda values: values + 500 * (TIMES_S == 7) + 300 * (TIMES_S > 14),
        lambda values: np.rint(0.15 * values),
        lambda values: np.where((abs(TIMES_S - 6.5) < 0.5) & (TIMES_S != 6.5), np.nan, values + sine(50, 9)),
    ],
    ids=["scale", "drift", "hum", "click and step", "coarse counts", "gap"],
)
def test_what_must_not_change_the_bursts(change):
    assert_bursts(figures(change(made(USUAL))), USUAL)
    assert_bursts(figures(change(made([]))), [])


def test_long_noise_has_no_burst_even_at_the_lowest_contrast():
    assert_bursts(figures(made([], seconds=600), contrast=2), [])


def test_a_tense_muscle_or_a_silent_recorder_is_rest():
    assert_bursts(figures(made([(1, 19, 20), (4, 5, 100), (8, 9, 100)])), [(4, 5), (8, 9)])
    assert_bursts(figures(made([(1, 19, 1), (8, 10, 6)], noise=0)), [(8, 10)])
    assert_bursts(figures(made([(8, 10, 6)], noise=0)), [(8, 10)])


def test_a_gap_ends_a_burst():
    found = figures(np.where(abs(TIMES_S - 10) < 0.5, np.nan, made([(8, 12, 10)])))
    assert_bursts(found, [(8, 9.5), (10.5, 12)])
    assert found["whole"]["duration_s"] == pytest.approx(19, abs=0.002)


@pytest.mark.parametrize("amplitude", [5, 100])
def test_only_hum_that_is_there_is_notched_and_it_hides_no_weak_burst(amplitude):
    found = figures(made(WEAK) + sine(50.1, amplitude) + sine(150.3, amplitude / 3))
    assert (found["mains_hz"], found["harmonics"]) == (pytest.approx(50.1, abs=0.03), [1, 3])
    assert_bursts(found, WEAK)
    assert figures(made(WEAK))["null_reasons"] == {"mains_hz": "no mains hum stands out"}


def test_the_measures_of_known_tones():
    found = measure(sine(83, 2)[:3000], 1000, 170, 0, 3).to_dict()
    names = "duration_s mean_absolute rms integrated square_integral total_power"
    expected = 3, 4 / np.pi, 2**0.5, 12 / np.pi, 6, 2
    assert [found[name] for name in names.split()] == pytest.approx(expected, rel=1e-4)
    found = measure(sine(70, 2) + sine(130, 1), 1000, 170, 0, 20)
    assert (found.peak_hz, found.mean_hz, found.median_hz) == pytest.approx((70, 82, 70), abs=0.4)
    twitch = np.hanning(150) * sine(90, 1)[:150]
    assert measure(twitch, 1000, 170, 0, 0.15).total_power == pytest.approx(np.mean(twitch**2))
    mean_absolute, rms = envelopes(sine(83, 2), 200)
    np.testing.assert_allclose(mean_absolute, 4 / np.pi, rtol=0.02)
    np.testing.assert_allclose(rms, 2**0.5, rtol=0.02)


def test_counts_become_mv_and_times_stay_the_inputs(counts, capfd):
    result = json.loads(printed(capfd, counts, "--json", "--span", 4, "--bits", 10, "--start", 1))
    tone, flat, lost = result["channels"]
    assert_bursts(tone, [(2, 4)])
    assert (tone["unit"], tone["bursts"][0]["peak_hz"]) == ("mV", 80)
    assert tone["bursts"][0]["square_integral"] == pytest.approx(1, rel=0.025)
    assert (flat["bursts"], flat["whole"]["rms"], flat["whole"]["peak_hz"]) == ([], 0, None)
    assert (lost["whole"]["rms"], lost["whole"]["null_reasons"]["rms"]) == (None, "every sample is lost")


def test_a_sound_files_span_and_a_low_rate(tmp_path, capfd):
    soundfile.write(tmp_path / "a.wav", 0.5 * np.sin(2 * np.pi * 80 * np.arange(900) / 300), 300)
    assert main(["emg", str(tmp_path / "a.wav"), "--span", "4", "--json"]) == 0
    out, err = capfd.readouterr()
    assert json.loads(out)["channels"][0]["whole"]["rms"] == pytest.approx(0.5**0.5, rel=0.015)
    assert "lowered to end at 135 Hz" in err
    soundfile.write(tmp_path / "a.wav", np.zeros(900), 250)
    assert main(["emg", str(tmp_path / "a.wav")]) == 2
    assert "below 125 Hz" in capfd.readouterr().err


def test_the_table_the_curves_and_the_plot(counts, tmp_path, capfd):
    plot, curves = tmp_path / "a.svg", tmp_path / "curves.csv"
    table = printed(capfd, counts, "--csv", "--plot", plot, "--response", "--curves", curves)
    rows = [row[:3] for row in csv.reader(table.splitlines())]
    assert rows[1:4] == [["'=$a_$", "a.u.", "1"], ["'=$a_$", "a.u.", "all"], ["flat", "a.u.", "all"]]
    lines = curves.read_text().splitlines()
    assert float(lines[3001].split(",")[-1]) == pytest.approx(256 / 2**0.5, rel=0.02)
    assert lines[-1] == "lost,a.u.,5.999,,,,"
    assert "mains notch" in plot.read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--band 20,501", "half the sample rate"),
        ("--band 0,100", "raise the low edge"),
        ("--span 3", "--bits"),
        ("--span 3 --bits 8", "raise --bits"),
        ("--span 3 --bits 10 --unit mV", "already"),
        ("--offset 3", "--span"),
        ("--response", "--plot"),
        ("--contrast 1", "mere noise"),
        ("--end 0.1", "unbroken samples"),
    ],
)
def test_what_cannot_be_done_is_refused(counts, capfd, options, cause):
    assert main(["emg", str(counts), *options.split()])
    assert cause in capfd.readouterr().err


def test_real_files(shared, capfd):
    (board,) = json.loads(printed(capfd, shared("samples/emg/bitalino_2016_emg.txt"), "--json"))["channels"]
    short = [(at_s - 0.1, at_s + 0.1) for at_s in (16.3, 16.9, 17.6, 21.2)]
    long = [(2.8, 4.1), (6.2, 7.8), (9.7, 11.1), (12.7, 14.2), (19.4, 20.3)]
    assert_bursts(board, sorted(short + long), 0.2)
    (sound,) = json.loads(printed(capfd, shared("samples/wav/spikerbox_emg.wav"), "--json"))["channels"]
    centres_s = [(burst["start_s"] + burst["end_s"]) / 2 for burst in sound["bursts"]]
    assert centres_s == pytest.approx([2.5, 5.7, 9.2, 12.5, 17.3], abs=0.2)
