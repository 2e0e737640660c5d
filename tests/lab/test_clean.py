import json

import numpy as np
import pytest
import soundfile
from scipy import signal

import holter
from holter.cli.main import main
from holter.lab.clean import survey
from holter.lab.clean.channel import clean, gaussian_low_pass
from holter.lab.clean.settings import Settings
from holter.lab.common import blocks
from holter.lab.common.padding import Hum

RATE_HZ = 500


def times(rate_hz=RATE_HZ, seconds=30):
    return np.arange(round(seconds * rate_hz)) / rate_hz


def noise(times_s, seed=0):
    return np.random.default_rng(seed).normal(size=len(times_s))


def sine(times_s, frequency_hz):
    return np.sin(2 * np.pi * frequency_hz * times_s + 1)


def pulses(times_s):
    """An irregular heart's, 1 high, over a little noise."""
    beats_s = np.cumsum(np.random.default_rng(1).uniform(0.6, 1, 200))
    since_s = times_s - beats_s[np.searchsorted(beats_s, times_s - 0.3)]
    return np.exp(-((since_s / 0.02) ** 2)) + 0.002 * noise(times_s)


def hum(times_s, mains_hz):
    """Drifts by 0.1 Hz either way."""
    phase = 2 * np.pi * mains_hz * times_s + 3 * np.sin(2 * np.pi * times_s / 30)
    return 10 * np.sin(phase) + 2 * np.sin(2 * phase + 1) + 3 * np.sin(3 * phase + 2)


@pytest.fixture
def cleaned(tmp_path, capfd):
    """Runs the command on values in mV; gives the first channel of what it wrote, and its figures."""

    def run(values, *options, rate_hz=RATE_HZ):
        np.save(source := tmp_path / "in.npy", values)
        given = source, "--rate", rate_hz, "--unit", "mV", "-o", tmp_path / "out.hea", "--force", "--json"
        assert main(["clean", *map(str, (*given, *options))]) == 0
        return holter.read(tmp_path / "out.hea").read()[:, 0], json.loads(capfd.readouterr().out)["channels"][
            0
        ]

    return run


@pytest.mark.parametrize(("rate_hz", "mains_hz"), [(250, 60.2), (513.625, 49.8), (1000, 50), (4000, 59.9)])
def test_drifting_hum_and_its_aliases_go_to_the_very_ends(cleaned, rate_hz, mains_hz):
    at = times(rate_hz)
    wanted = 300 + pulses(at)
    values, figures = cleaned(wanted + hum(at, mains_hz), "--low-pass", "off", rate_hz=rate_hz)
    assert (figures["mains_hz"], figures["harmonics"]) == (pytest.approx(mains_hz, abs=0.01), [1, 2, 3])
    assert figures["hum_rms_before"] == pytest.approx(10 / np.sqrt(2), rel=0.01)
    assert figures["hum_fall_db"] > 70
    assert np.abs(values - wanted).max() < 0.15
    assert np.abs(values - wanted)[(at > 2) & (at < 28)].max() < 0.01


def test_two_low_aliases_do_not_hide_each_other(cleaned):
    at = times(128)  # the second and third harmonics appear at 27.2 and 23.2 Hz
    values, figures = cleaned(0.01 * noise(at) + sum(sine(at, k * 50.4) / k for k in (1, 2, 3)), rate_hz=128)
    assert figures["harmonics"] == [1, 2, 3]
    assert np.abs(values).max() < 0.05


def test_the_bins_are_brought_to_the_floor_with_no_hole_and_no_line(cleaned):
    at = times(seconds=120)
    values, figures = cleaned(noise(at) + 100 * sine(at, 50.07), "--low-pass", "off")
    frequency_hz, density = signal.periodogram(values, RATE_HZ, "hann")
    share = density[np.abs(frequency_hz - 50.07) < 0.5] / (2 / RATE_HZ)
    assert 0.25 < share.mean() < 1.2
    assert share.max() < 7
    assert -6 < figures["hum_over_floor_db"] < 1


def test_a_signal_without_hum_is_not_touched(cleaned):
    counts = np.rint(1000 * pulses(times()))
    values, figures = cleaned(counts, "--low-pass", "off")
    np.testing.assert_array_equal(values, counts)
    assert (figures["mains_hz"], figures["null_reasons"]["mains_hz"]) == (None, "no mains hum stands out")


def test_alpha_is_not_taken_for_the_fourth_harmonics_alias(cleaned):
    at = times(250, 120)
    alpha = signal.lfilter(*signal.iirpeak(10, 10, 250), noise(at)) + 0.02 * noise(at, 1)
    values, figures = cleaned(alpha + 10 * sine(at, 60), "--low-pass", "off", rate_hz=250)
    assert figures["harmonics"] == [1]
    assert np.std(values - alpha) < 0.05 * np.std(alpha)


@pytest.mark.parametrize("frequency_hz", [5, 40, 70])
def test_the_low_pass_is_the_gaussian_with_no_delay(frequency_hz):
    wave = sine(times(), frequency_hz)
    expected = 7 + wave * np.exp(-(frequency_hz**2) / 40**2)
    np.testing.assert_allclose(gaussian_low_pass(7 + wave, RATE_HZ, 40)[50:-50], expected[50:-50], atol=1e-9)


@pytest.mark.parametrize(
    ("options", "gains"),
    [
        ("--mains off", np.exp(-np.square([2, 20, 60]) / 40**2)),
        ("--mains off --low-pass 20", np.exp(-np.square([2, 20, 60]) / 20**2)),
        ("--low-pass off --notch", (1, 1, 0)),
        ("--low-pass off --mains 50", (1, 1, 1)),
        ("--low-pass off --mains off --band 10,35", (0, 1, 0)),
    ],
)
def test_the_options_gains(cleaned, options, gains):
    waves = np.column_stack([sine(times(), frequency_hz) for frequency_hz in (2, 20, 60)])
    values, _ = cleaned(waves.sum(axis=1), *options.split())
    np.testing.assert_allclose(values[1000:-1000], (waves @ gains)[1000:-1000], atol=0.03)


def test_the_baseline_goes_at_any_scale(cleaned):
    at = times()
    for scale in (1, 1e-6):
        values, _ = cleaned(scale * (pulses(at) + 50 + sine(at, 0.1)), "--baseline", "--low-pass", "off")
        assert np.abs(values / scale - pulses(at))[500:-500].max() < 0.06


def test_a_noise_recordings_spectrum_is_subtracted(cleaned, tmp_path):
    at = times()
    np.save(tmp_path / "noise.npy", 9 + 0.1 * noise(at, 5) + sine(at, 77))
    wanted = 4 + sine(at, 7)
    noisy = wanted + 0.1 * noise(at) + sine(at + 0.3, 77)
    values, _ = cleaned(noisy, "--noise", tmp_path / "noise.npy", "--low-pass", "off")
    assert np.std((values - wanted)[1000:-1000]) < 0.035  # in theory, 0.3 of white noise is left
    assert values.mean() == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("options", ["", "--notch", "--band 1,30 --baseline"])
def test_blocks_leave_no_seam_and_what_is_lost_stays_lost(cleaned, monkeypatch, options):
    at = times(seconds=100)
    noisy = pulses(at) + hum(at, 50)
    noisy[(at % 23 < 1) | (at % 3.3 < 0.02)] = np.nan
    whole, _ = cleaned(noisy, *options.split())
    monkeypatch.setattr(blocks, "BLOCK_SAMPLES", 9973)
    monkeypatch.setattr(blocks, "LONGEST_BLOCK", 9973)
    np.testing.assert_allclose(cleaned(noisy, *options.split())[0], whole, atol=1e-5)
    np.testing.assert_array_equal(np.isnan(whole), np.isnan(noisy))


def test_hum_does_not_ring_at_losses():
    at = times()
    wanted = pulses(at)
    wanted[(at % 7 < 1) | (at % 0.9 < 0.03) | (noise(at, 3) > 2)] = np.nan
    values = clean(wanted + hum(at, 50), RATE_HZ, Settings(low_pass_hz=0), Hum(50, (1, 3, 2)))
    np.testing.assert_allclose(values, wanted, atol=0.4)  # of hum that reaches 13
    assert np.nanstd(values - wanted) < 0.02


def test_hum_is_found_late_in_a_long_signal_and_between_frequent_losses(cleaned, monkeypatch):
    monkeypatch.setattr(survey, "BLOCK_VALUES", 1)
    at = times(seconds=100)
    assert cleaned(pulses(at) + sine(at, 60) * (at > 90))[1]["harmonics"] == [1]
    broken = np.where(at % 1.5 < 0.2, np.nan, pulses(at) + sine(at, 60))[:10000]
    assert cleaned(broken)[1]["hum_fall_db"] > 40


@pytest.mark.parametrize("values", [[1, 2.5], [3] * 999, [np.nan] * 998 + [1]])
def test_scraps_and_flat_lines_pass(cleaned, tmp_path, values):
    found, figures = cleaned(np.array(values, float), "--mains", "50", "--plot", tmp_path / "a.png")
    np.testing.assert_allclose(found, values, atol=0.8)
    assert figures["hum_fall_db"] is None
    assert figures["null_reasons"]["hum_fall_db"]


@pytest.fixture
def table(tmp_path):
    at = times(seconds=10)
    columns = at, pulses(at) + hum(at, 50), (at == 4) * 7
    np.savetxt(
        tmp_path / "a.csv",
        np.column_stack(columns),
        "%.6f",
        ",",
        header="time_s,$a_$ (mV),marker",
        comments="",
    )
    return tmp_path / "a.csv"


@pytest.mark.parametrize("name", ["b.wav", "b.edf", "b.hea", "b.csv", "b.ecg"])
def test_a_part_keeps_its_markers_and_its_values_in_each_format(table, name):
    output = table.with_name(name)
    assert main(["clean", str(table), "-o", str(output), "--start", "1", "--plot", str(output) + ".svg"]) == 0
    written = holter.read(output)
    expected = gaussian_low_pass(pulses(times(seconds=10)), RATE_HZ, 40)[RATE_HZ:]
    np.testing.assert_allclose(written.read()[:, 0], expected, atol=0.05)
    assert np.flatnonzero(np.abs(written.read()[:, 1]) > 1e-3).tolist() == [1500]
    if name != "b.ecg":
        assert [event.start for event in written.events if event.kind == "marker"] == [1500]


def test_a_wav_keeps_its_scale_what_is_finer_than_a_count_and_what_passes_full_scale(tmp_path, capfd):
    square = np.where(times() % 1 < 0.5, 32767, -32767).astype(np.int16)
    soundfile.write(tmp_path / "a.wav", np.column_stack([square, square // 32767]), RATE_HZ)
    options = "--mains off --low-pass off --band 0,100".split()  # noqa: SIM905
    assert main(["clean", str(tmp_path / "a.wav"), "-o", str(tmp_path / "b.wav"), *options]) == 0
    loud, faint = soundfile.read(tmp_path / "b.wav")[0].T
    assert loud.max() > 1.05
    assert "may clip" in capfd.readouterr().err
    np.testing.assert_allclose(faint * 32767, loud, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--band 1,251", 2, "half the sample rate"),
        ("--low-pass 251", 2, "half the sample rate"),
        ("--low-pass -3", 2, "no frequency"),
        ("--band 0.00001,30", 2, "cannot filter at"),
        ("--notch --mains off", 2, "leave one"),
        ("--leads marker", 2, "only codes"),
        ("-o {0}/a.csv --force", 2, "part of the input"),
        ("-o {0}/slow.wav", 1, "--force"),
        ("-o {0}/slow.wav --noise {0}/slow.wav --force", 2, "is the --noise"),
        ("--noise {0}/slow.wav", 2, "250 Hz"),
        ("--noise {0}/raw.wav", 2, "a.u."),
        ("--plot {0}/no/a.png", 1, "--plot"),
    ],
)
def test_what_cannot_be_done_is_refused_and_leaves_nothing(table, capfd, options, status, cause):
    folder = table.parent
    for name, rate_hz in (("slow.wav", 250), ("raw.wav", RATE_HZ)):
        soundfile.write(folder / name, 0.1 * noise(times(seconds=2)), rate_hz)
    before = {file: file.read_bytes() for file in folder.iterdir()}
    assert main(["clean", str(table), "-o", str(folder / "b.wav"), *options.format(folder).split()]) == status
    assert cause in capfd.readouterr().err
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_mains_whose_alias_lies_in_the_signal_is_refused(tmp_path, capfd):
    soundfile.write(tmp_path / "a.wav", np.zeros(600), 60)
    assert main(["clean", str(tmp_path / "a.wav"), "-o", str(tmp_path / "b.wav"), "--mains", "50"]) == 2
    assert "alias at 10 Hz" in capfd.readouterr().err


def test_the_sound_card_ecg(shared, tmp_path, capfd):
    command = ["clean", str(shared("samples/wav/soundcard_1opamp_ecg.wav")), "--json", "-o"]
    assert main([*command, str(tmp_path / "a.wav")]) == 0
    assert json.loads(capfd.readouterr().out)["channels"][0]["hum_fall_db"] > 50
    assert len(holter.analyze(tmp_path / "a.wav").beats) == 55
    assert main([*command, str(tmp_path / "b.wav"), "--low-pass", "off"]) == 0
    assert abs(json.loads(capfd.readouterr().out)["channels"][0]["hum_over_floor_db"]) < 3


def test_every_beat_of_a_real_ecg_is_found_under_hum_at_a_sound_cards_rate(shared):
    from bench.clean import scores

    _, after = scores(shared("data/mitdb/119.hea").with_suffix(""), 50, 20)
    assert (after.paired, after.mistakes) == (21, 0)
