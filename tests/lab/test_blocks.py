"""The tools work by blocks: their size changes no result, and memory does not grow with the input."""

import gc
import tracemalloc
from importlib import import_module

import numpy as np
import pytest
from scipy import signal as scipy_signal

from holter.errors import HolterError, UsageError
from holter.lab.clean import survey
from holter.lab.common import blocks, drawing, filters, fourier, spectral, traces
from holter.lab.common.median import median
from holter.lab.emg import bursts
from holter.lab.emg import tool as emg_tool
from holter.lab.evoked.stimuli import triggered
from holter.model.stream import Channel
from holter.storage.signal import Signal

RATE_HZ = 400
TOOLS = {
    "spectrum": {"bands_hz": {"alpha": (8, 13)}},
    "clean": {"band_hz": (1, 30)},
    "evoked": {"period_s": 1.3, "band_hz": (1, 30)},
    "emg": {"reference_s": (3, 30)},
    "eeg": {"by_epoch": True},
}


def signal_of(fetch, samples, channels=1):
    scales = [Channel(f"E{number}", "mV", 1000) for number in range(channels)]
    return Signal(fetch, format="array", rate_hz=RATE_HZ, channels=scales, samples=samples)


def made_mv(seconds=80, channels=2):
    """An offset, hum, and contractions of which one is long."""
    time_s = np.arange(seconds * RATE_HZ)[:, None] / RATE_HZ
    loudness = np.where((abs(time_s % 20 - 4) < 1) | (abs(time_s - 50) < 4), 0.1, 0.005)
    noise = loudness * np.random.default_rng(0).normal(size=(len(time_s), channels))
    return 3 + noise + 0.05 * np.sin(2 * np.pi * 50.1 * time_s) + 0.02 * np.sin(2 * np.pi * 150.3 * time_s)


def run(tool, signal, **settings):
    own = import_module(f"holter.lab.{tool}.settings").Settings(**settings)
    return import_module(f"holter.lab.{tool}.tool").run(signal, own)


def in_blocks_of(monkeypatch, samples):
    for module, name in (
        (blocks, "BLOCK_SAMPLES"),
        (blocks, "LONGEST_BLOCK"),
        (blocks, "BATCH_VALUES"),
        (traces, "HELD_VALUES"),
    ):
        monkeypatch.setattr(module, name, samples)
    monkeypatch.setattr(bursts, "SEARCHED", samples // 10)
    monkeypatch.setattr(filters, "TAPS_AT_ONCE", samples // 10)


def leaves(value):
    if isinstance(value, dict | list | tuple):
        return [
            leaf for each in (value.values() if isinstance(value, dict) else value) for leaf in leaves(each)
        ]
    return [value]


@pytest.mark.parametrize("tool", TOOLS)
def test_small_blocks_give_the_same_figures_and_curves(tool, monkeypatch):
    values = made_mv(channels=1 + (tool != "clean"))
    for start, length in ((2999, 3), (5990, 20), (6050, 12), (11_000, 3500), (20_000, 30), (21_000, 100)):
        values[start : start + length, 0] = np.nan
    signal = signal_of(lambda start, stop: values[start:stop], *values.shape)

    def outcome():
        result = run(tool, signal, start_s=0.5, **TOOLS[tool])
        if tool == "clean":
            return leaves(result.to_dict()), result.signal.read()
        if tool == "emg":
            return leaves(result.to_dict()), np.vstack(list(result.curve_blocks(result.channels[0])))
        return leaves(result.to_dict()), np.array([row[-2:] for row in result.curves()][1:])

    figures, curves = outcome()
    in_blocks_of(monkeypatch, 3001)
    if tool == "evoked":  # through a copy of each channel
        monkeypatch.setattr(traces, "MANY_CHANNELS", 1)
    again = outcome()
    assert again[0] == [pytest.approx(v, rel=1e-6) if isinstance(v, float) else v for v in figures]
    np.testing.assert_allclose(again[1], curves, atol=1e-8)


@pytest.mark.parametrize("tool", TOOLS)
def test_memory_does_not_grow_with_the_input(tool, monkeypatch):
    in_blocks_of(monkeypatch, 8000)
    for module, name in (
        (survey, "BLOCK_VALUES"),
        (emg_tool, "PIECE_SAMPLES"),
        (fourier, "LONGEST_FFT"),
        (spectral, "AVERAGED_FFT"),
    ):
        monkeypatch.setattr(module, name, 8000)
    monkeypatch.setattr(traces, "BLOCK_VALUES", 8000)
    values = made_mv(100, 1)
    settings = {"clean": {"mains_hz": 0}, "eeg": {"epoch_s": 10, "mains_hz": 0}}.get(tool, TOOLS[tool])

    def peak_bytes(samples):
        signal = signal_of(lambda start, stop: values[np.arange(start, stop) % len(values)], samples)
        gc.collect()
        tracemalloc.start()
        try:
            run(tool, signal, **settings)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    run(tool, signal_of(lambda start, stop: values[start:stop], 16_000), **settings)  # its imports
    assert peak_bytes(100_000) - peak_bytes(40_000) < 3 * 60_000  # a copy would take 8 bytes a sample


@pytest.mark.parametrize(
    ("tool", "settings", "remedy"),
    [
        ("spectrum", {"segment_s": 36_000}, "lower --segment"),
        ("evoked", {"period_s": 0.01}, "raise --period"),
        ("evoked", {"period_s": 3600, "window_ms": (-100, 1e7)}, "shorten --window"),
        ("evoked", {"period_s": 10, "window_ms": (-100, 1e6)}, "lie in 99 trials"),
        ("emg", {"envelope_s": 36_000}, "lower --envelope"),
        ("eeg", {"epoch_s": 36_000}, "lower --epoch"),
        ("eeg", {"epoch_s": 0.1}, "raise --epoch"),
    ],
)
def test_boundless_work_is_refused_before_a_sample_is_read(tool, settings, remedy):
    with pytest.raises(UsageError, match=remedy):
        run(tool, signal_of(lambda *_: pytest.fail("it was read"), 200_000 * RATE_HZ), **settings)


@pytest.mark.parametrize(
    ("tool", "limit", "settings"),
    [
        ("spectrum", "spectrum.tool.MAX_SEGMENT", {"segment_s": 4}),
        ("evoked", "evoked.average.MAX_WINDOW_VALUES", {"period_s": 1}),
        ("emg", "emg.tool.LONGEST_ENVELOPE", {"envelope_s": 0.2}),
        ("eeg", "eeg.tool.MAX_SAMPLES", {"epoch_s": 2}),
    ],
)
def test_an_input_that_release_0_1_took_is_held_to_no_newer_limit(tool, limit, settings, monkeypatch):
    values = made_mv(channels=1)
    signal = signal_of(lambda start, stop: values[start:stop], len(values))
    usual = run(tool, signal, **settings).to_dict()
    monkeypatch.setattr(f"holter.lab.{limit}", 20)
    assert run(tool, signal, **settings).to_dict() == usual


@pytest.mark.parametrize("band_hz", [(0.05, 30), (0, 0.1)])
def test_a_filter_that_rings_for_longer_than_a_margin_gives_the_same(band_hz, monkeypatch):
    values = made_mv(channels=1)[:, 0] + np.linspace(0, 1, 32_000)
    values[9000:9100] = values[9103:9200] = np.nan
    whole = filters.band_pass(values, RATE_HZ, band_hz)
    in_blocks_of(monkeypatch, 3001)
    monkeypatch.setattr(filters, "WIDEST_MARGIN", 1000)
    passed = filters.band_pass(values, RATE_HZ, band_hz)
    np.testing.assert_allclose(np.append(passed[:9050], passed[9050:]), whole, atol=1e-8)


@pytest.mark.parametrize("kind", ["codes", "pulses", "spikes"])
def test_a_trigger_gives_the_same_stimuli_in_any_blocks(kind, monkeypatch):
    at, noise = np.arange(1000), np.random.default_rng(0).normal(size=1000)
    is_on = (at % 50 >= 30) & (at % 50 < 38)
    values = {
        "codes": is_on * (1.0 + at // 50 % 3),
        "pulses": np.convolve(is_on, np.ones(5) / 5, "same") + 0.04 * noise,
        "spikes": np.diff(0.7 * is_on, prepend=0) + 0.01 * noise,
    }[kind]
    values[300:320] = np.nan
    whole = triggered(traces.Traces([values], RATE_HZ, ("t",), ("",)))
    assert [each.time_s * RATE_HZ for each in whole] == pytest.approx(at[30::50], abs=1)
    in_blocks_of(monkeypatch, 7)
    series = blocks.Series(1000, lambda start, stop: values[start:stop])
    assert triggered(traces.Traces([series], RATE_HZ, ("t",), ("",))) == whole


@pytest.mark.parametrize("count", [1, 500, 501])
def test_the_median_is_exact(count, monkeypatch):
    in_blocks_of(monkeypatch, 20)
    noise = np.random.default_rng(count).normal(size=count)
    for values in (noise, np.rint(noise), np.exp(99 * noise), 1 + 1e-13 * noise, np.resize([-2.0, 5], count)):
        assert median(lambda values=values: blocks.pieces(values)) == np.median(values)


def test_peaks_are_those_of_that_prominence(monkeypatch):
    in_blocks_of(monkeypatch, 37)
    heights = np.random.default_rng(0).normal(0, 0.4, 3000).cumsum()
    expected = (
        scipy_signal.find_peaks(np.pad(heights, 1, constant_values=-np.inf), prominence=np.log(3))[0] - 1
    )
    assert list(bursts._prominent_peaks(np.exp(heights), 3)) == expected.tolist()


@pytest.mark.parametrize("length", [1009, 2 * 509])
def test_an_fft_of_an_awkward_length_is_exact(length, monkeypatch):
    monkeypatch.setattr(fourier, "LONGEST_AWKWARD", 100)
    monkeypatch.setattr(fourier, "TILE", 128)
    frames = np.random.default_rng(0).normal(size=(2, length))
    np.testing.assert_allclose(fourier.squared_fft(frames), np.abs(np.fft.rfft(frames)) ** 2, rtol=1e-9)


def test_too_long_for_one_fft_is_averaged_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr(fourier, "LONGEST_FFT", 8000)
    monkeypatch.setattr(spectral, "AVERAGED_FFT", 4000)
    values = 2 * np.sin(2 * np.pi * 12.34 * np.arange(10_001)[:, None] / RATE_HZ)
    result = run("spectrum", signal_of(lambda start, stop: values[start:stop], len(values)))
    (found,) = result.to_dict()["channels"]
    assert (found["fft_segments"], found["fft_segment_s"]) == (3, pytest.approx(10))
    assert (found["fft_peak_hz"], found["fft_amplitude"]) == pytest.approx((12.34, 2), rel=1e-3)
    assert "RMS of FFTs of 10 s" in caplog.text


def test_outlines_keep_every_extreme(monkeypatch):
    values = made_mv(channels=1)[:, 0]
    values[12_345] = 9
    ((_, whole),) = drawing.outlines(0, 1, values)
    signal = signal_of(lambda start, stop: values[start:stop, None], len(values))
    held = run("eeg", signal)
    in_blocks_of(monkeypatch, 3001)
    np.testing.assert_array_equal(drawing.outlines(0, 1, values)[0][1], whole)
    assert whole.max() == 9
    streamed = run("eeg", signal)
    for step in (8, 400):  # of samples, and of the epochs' parts
        outlines = [eeg.outline(eeg.channels[0], 800, 20_000, step) for eeg in (held, streamed)]
        np.testing.assert_allclose(*outlines, atol=1e-3)


def test_a_scratch_folder_that_cannot_be_written_names_the_remedy(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "file"))
    with pytest.raises(HolterError, match="TMPDIR"):
        blocks.Scratch()
