import csv
import json

import numpy as np
import pytest
from scipy import signal

from holter.cli.main import main
from holter.errors import HolterError
from holter.lab.common.traces import Traces
from holter.lab.evoked.average import average
from holter.lab.evoked.erg import quality_warning, waves
from holter.lab.evoked.stimuli import Stimulus, triggered, with_codes

ONSETS = np.arange(500, 10_000, 1000)  # at 1000 Hz


def bump(time_ms, at_ms, height, width_ms=5):
    return height * np.exp(-(((time_ms - at_ms) / width_ms) ** 2))


def retina(time_ms):
    return bump(time_ms, 15, -100, 3) + bump(time_ms, 60, 200, 8)


def saved(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.8g", ",", header=header, comments="")
    return path


def printed(capfd, *arguments):
    assert main(["evoked", *map(str, arguments)]) == 0
    return capfd.readouterr().out


@pytest.fixture(scope="module")
def flashes(tmp_path_factory):
    """The codes alternate, and the response to 2 is twice that to 1."""
    samples, codes = np.arange(10_200), np.zeros(10_200)
    codes[ONSETS] = [1, 2] * 5
    response_uv = 5000 + sum(codes[at] * retina(samples - at) for at in ONSETS)
    diode = 3 * (samples % 1000 // 20 == 25) + np.random.default_rng(0).normal(0, 0.1, len(samples))
    path = tmp_path_factory.mktemp("evoked") / "a.csv"
    return saved(path, "time_s,=$a_$ (uV),diode (V),marker", samples / 1000, response_uv, diode, codes)


def test_the_mean_and_its_standard_error_are_the_textbooks():
    values = np.random.default_rng(0).normal(1e6, 1, (10_200, 2))
    trials = values[ONSETS[:, None] + np.arange(-100, 201)]
    trials -= trials[:, :100].mean(axis=1, keepdims=True)
    found = average(values.T, 1000, ONSETS, (-100, 200), (-100, 0))
    np.testing.assert_allclose(found.time_ms, np.arange(-100, 201))
    np.testing.assert_allclose(found.mean, trials.mean(axis=0), atol=1e-8)
    np.testing.assert_allclose(found.standard_error, trials.std(axis=0, ddof=1) / 10**0.5, atol=1e-8)


@pytest.mark.parametrize(
    ("baseline_ms", "limit", "rejected"),
    [((-100, 0), None, 1), (None, None, 1), ((-100, 0), 7, 2), ((-100, 0), np.inf, 0)],
)
def test_artefacts_gaps_and_ends_cost_their_trials(baseline_ms, limit, rejected):
    values = np.column_stack([np.random.default_rng(0).normal(100, 1, 10_200), np.zeros(10_200)])
    values[[1550, 2550, 3550], 0] = 130, 109, np.nan
    found = average(values.T, 1000, [50, *ONSETS, 10_100], (-100, 200), baseline_ms, limit)
    assert (found.trials, found.rejected, found.incomplete) == (9 - rejected, rejected, 3)


@pytest.mark.parametrize(
    "shape",
    [
        lambda pulses, noise: pulses,
        lambda pulses, noise: 5 - 5 * pulses,
        lambda pulses, noise: pulses * np.where(np.arange(len(pulses)) < 5000, 1, 200),
        lambda pulses, noise: np.rint(1000 * pulses + noise).clip(0),
        lambda pulses, noise: -7 + pulses + 0.08 * noise,
        lambda pulses, noise: 65280 + pulses * np.where(np.arange(len(pulses)) < 5000, 1, 200),
        lambda pulses, noise: 0.003 + pulses * np.where(np.arange(len(pulses)) < 5000, 1, 200),
        lambda pulses, noise: 0.01 * pulses,
        lambda pulses, noise: (
            signal.lfilter([-1, 1], [1, -0.8], pulses * (np.arange(10_200) > 999)) + 0.01 * noise
        ),
    ],
    ids=["logic", "active low", "codes", "counts", "noisy volts", "idle bits", "scaled", "faint", "AC"],
)
def test_a_trigger_gives_one_stimulus_a_pulse(shape):
    pulses = (np.arange(10_200) % 1000 // 20 == 25).astype(float)
    values = shape(pulses, np.random.default_rng(0).normal(size=len(pulses))).copy()
    values[450:505] = np.nan
    found = triggered(Traces([values], 1000, ("t",), ("",), start_s=2))
    assert [each.time_s for each in found] == pytest.approx(2 + ONSETS[1:] / 1000)


def test_noise_is_no_trigger_and_a_released_button_no_stimulus():
    with pytest.raises(HolterError, match="no pulses"):
        triggered(Traces(np.random.default_rng(0).normal(size=(1, 5000)), 1000, ("t",), ("",)))
    presses = [Stimulus(at, f"I1={at % 2}") for at in range(6)]
    assert (with_codes(presses, None), with_codes(presses, ["i1=1"])) == (presses[::2], presses[1::2])


@pytest.mark.parametrize(
    ("options", "trials", "gain"),
    [
        ("", 10, 1.5),
        ("--code 2", 5, 2),
        ("--trigger marker --code 1 --start 2 --end 8", 3, 1),
        ("--trigger diode", 10, 1.5),
        ("--period 2 --first 1.5", 5, 2),
        ("--period 1 --first 0.5 --start 1 --window 0,100 --baseline 90,100", 9, 14 / 9),
        ("--reject 300 --leads 1", 5, 1),
    ],
)
def test_each_way_to_give_the_stimuli(flashes, capfd, options, trials, gain):
    result = json.loads(printed(capfd, flashes, "--erg", "--json", *options.split()))
    assert result["trials"] == trials
    assert result["a_wave"] == pytest.approx({"amplitude_uv": 100 * gain, "time_ms": 15})
    assert result["b_wave"] == pytest.approx({"amplitude_uv": 300 * gain, "time_ms": 60})


@pytest.mark.parametrize("options", [[], ["--trigger", "marker"]])
@pytest.mark.parametrize(
    ("idle", "codes", "held"),
    [(0, (1, 5), 10), (5, (0, 0), 10), (65280, (65281, 65285), 10), (0, (1, 1), 900)],
)
def test_a_marker_column_with_any_idle_code_and_a_short_loss(tmp_path, capfd, options, idle, codes, held):
    samples, marker = np.arange(10_500), np.full(10_500, idle)
    for at, code in zip(ONSETS, codes * 5, strict=True):
        marker[at : at + held] = code
    columns = np.array([samples / 1000, sum(retina(samples - at) for at in ONSETS), marker])
    path = saved(tmp_path / "a.csv", "time_s,eye_uV,marker", *np.delete(columns, [1509, 1510], axis=1))
    result = json.loads(printed(capfd, path, "--erg", "--json", *options))
    assert result["codes"] == {str(code): 5 * codes.count(code) for code in codes}
    assert result["b_wave"] == pytest.approx({"amplitude_uv": 300, "time_ms": 60})


def test_swapped_electrodes_are_noticed_and_can_be_turned_over(tmp_path, capfd):
    time_ms = np.arange(-20, 250, 0.5)
    path = saved(tmp_path / "a.csv", "time_ms,eye_uV", time_ms, -retina(time_ms))
    assert main(["evoked", str(path), "--erg", "--json"]) == 0
    assert "--invert" in capfd.readouterr().err
    result = json.loads(printed(capfd, path, "--erg", "--json", "--invert"))
    assert result["a_wave"] == {"amplitude_uv": pytest.approx(100), "time_ms": 15}


@pytest.mark.parametrize(
    ("knots_ms", "knots_uv"),
    [
        ([0, 15, 60, 150], [0, -100, 200, 0]),
        ([0, 15, 30, 65, 150], [0, -30, 80, -25, 0]),
        ([30, 90, 200], [0, 70, 0]),
    ],
    ids=["mixed", "cone", "rod"],
)
def test_only_an_inverted_or_noisy_erg_is_doubted(knots_ms, knots_uv):
    time_ms = np.arange(-50.0, 250)
    values, noise = np.interp(time_ms, knots_ms, knots_uv), np.random.default_rng(0).normal(size=300)
    assert quality_warning(time_ms, values + noise) is None
    assert quality_warning(time_ms, np.interp(time_ms, [0, 12, 50, 200], [0, -100, -30, -90]) + noise) is None
    assert "--invert" in quality_warning(time_ms, noise - values)
    assert "--band" in quality_warning(time_ms, values + 15 * noise)


def test_a_column_called_trigger_may_hold_volts_and_markers_may_be_notes(flashes, tmp_path, capfd):
    time_s, response_uv, diode, _ = np.loadtxt(flashes, delimiter=",", skiprows=1).T
    volts = saved(tmp_path / "a.csv", "time_s,eye,trigger", time_s, response_uv, diode)
    assert main(["export", str(flashes), "--leads", "1", "-o", str(tmp_path / "a.edf")]) == 0
    for path, unit in ((volts, ""), (tmp_path / "a.edf", "uV")):
        capfd.readouterr()
        (channel,) = json.loads(printed(capfd, path, "--json"))["channels"]
        assert channel["unit"] == unit
        assert channel["peak"] == pytest.approx(
            {"amplitude": 300, "time_ms": 60, "standard_error": 100 / 3}, 1e-3
        )


@pytest.mark.parametrize(
    ("header", "per_ms", "step_ms", "first_ms", "per_uv"),
    [
        ("", 1, 0.1, -20, 1),
        ("", 1, 1, -20, 1),
        ("", 1, 0.02, -20, 1),
        ("", 0.001, 0.5, -50, 1),
        ("", 1, 0.5, 0, 1),
        ("time,OD", 1, 0.5, -20, 1),
        ("Time (ms),OD (mV)", 1, 0.25, -10, 0.001),
    ],
)
def test_one_sweep(tmp_path, capfd, header, per_ms, step_ms, first_ms, per_uv):
    time_ms = np.arange(first_ms, 250, step_ms).round(6)
    path = saved(tmp_path / "a.csv", header, per_ms * time_ms, per_uv * (40 + retina(time_ms)))
    assert main(["evoked", str(path), "--erg", "--json"]) == 0
    out, err = capfd.readouterr()
    assert json.loads(out)["a_wave"] == pytest.approx({"amplitude_uv": 100, "time_ms": 15})
    assert json.loads(out)["b_wave"] == pytest.approx({"amplitude_uv": 300, "time_ms": 60})
    assert ("µV is assumed" in err) == (per_uv == 1)


def test_unusual_retinas():
    time_ms = np.arange(-20.0, 400)

    def measured(knots_ms, knots_uv, **options):
        found = waves(time_ms, np.interp(time_ms, knots_ms, knots_uv), **options)
        return *found["a_wave"].values(), *found["b_wave"].values(), *found["null_reasons"]

    assert measured([0, 12, 50, 200], [0, -100, -30, -90]) == (100, 12, 70, 50)  # b below the baseline
    assert measured([0, 15, 30, 48, 99], [0, -30, 80, -60, 0]) == (30, 15, 110, 30)  # a deeper, later dip
    assert measured([0, 1, 2, 15, 60, 150, 399], [0, 900, 0, -9, 90, 0, 200]) == (9, 15, 99, 60)  # flash, c
    assert measured([0, 30, 90, 300], [0, 0, 70, 0]) == (None, None, 70, 90, "a_wave")
    assert measured([0, 12, 399], [0, -100, 0]) == (100, 12, None, None, "b_wave")
    assert measured([0, 15, 70, 150], [0, 20, -100, 0]) == (*[None] * 4, "a_wave", "b_wave")  # too late
    assert measured([0, 399], [0, -100]) == measured([0], [0]) == (*[None] * 4, "a_wave", "b_wave")
    assert measured([0, 12, 50], [0, -9, 9], is_calibrated=False) == (None, 12, None, 50, "amplitude_uv")


@pytest.mark.parametrize("more", [[], ["--erg"]])
def test_the_table_the_curves_and_the_plot(flashes, tmp_path, capfd, more):
    plot, curves = tmp_path / "a.svg", tmp_path / "curves.csv"
    table = printed(capfd, flashes, "--csv", "--plot", plot, "--curves", curves, "--trigger", "diode", *more)
    _, row = csv.reader(table.splitlines())
    assert row[:3] == ["'=$a_$", "uV", "10"]
    assert "'=$a_$,uV,60,300,33.3333" in curves.read_text()
    assert "60 ms" in plot.read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--band 1,501", "half the sample rate"),
        ("--code 3", "choose from 1, 2"),
        ("--trigger nothing", "no lead"),
        ("--period 1 --code 1", "leave them out"),
        ("--first 1", "--period"),
        ("--period 1 --first 11", "no stimulus lies"),
        ("--period 0.000001", "raise --period"),
        ("--window -100,0", "after the stimulus"),
        ("--window 0,100", "--baseline"),
        ("--window -100,1e11", "shorten --window"),
        ("--window -0.1,0.1", "widen --window"),
        ("--baseline -200,0", "outside the window"),
        ("--baseline -0.5,0", "widen --baseline"),
        ("--reject 1", "all 10 trials"),
        ("--erg --window -20,2", "widen --window"),
    ],
)
def test_what_cannot_be_done_is_refused(flashes, capfd, options, cause):
    assert main(["evoked", str(flashes), *options.split()])
    assert cause in capfd.readouterr().err


@pytest.mark.parametrize("more", [[], ["--erg"]])
def test_a_long_recording_without_markers_is_no_sweep(tmp_path, capfd, more):
    path = saved(tmp_path / "a.csv", "time_s,eye", np.arange(1000) / 100, np.ones(1000))
    assert main(["evoked", str(path), *more]) == 2
    assert "--trigger or --period" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("step", "unfiltered", "authors_uv"),
    [(1, (5.5, 19.2, 183.7, 64.4), (2.9, 181.0)), (7, (103.3, 10.8, 170.8, 63.4), (99.3, 169.8))],
)
def test_the_mouse(shared, capfd, step, unfiltered, authors_uv):
    path = shared(f"samples/evoked/erg_mouse_step{step}.csv")
    result = json.loads(printed(capfd, path, "--erg", "--json"))
    assert (*result["a_wave"].values(), *result["b_wave"].values()) == pytest.approx(unfiltered, abs=0.06)
    result = json.loads(printed(capfd, path, "--erg", "--json", "--band", "0.3,300"))
    assert [result[wave]["amplitude_uv"] for wave in ("a_wave", "b_wave")] == pytest.approx(authors_uv, abs=5)


@pytest.mark.parametrize("options", ["", "--unit uV --leads 1,2,3,4 --band 1,30 --reject 75"])
def test_the_muse(shared, capfd, options):
    path = shared("samples/evoked/muse_n170_with_markers.csv")
    result = json.loads(printed(capfd, path, "--json", *options.split()))
    assert (result["stimuli"], result["codes"]) == (197, {"1": 108, "2": 89})
    peak = result["channels"][3]["peak"]
    assert (peak["time_ms"], peak["amplitude"]) == (pytest.approx(262, abs=1), pytest.approx(3.9, abs=0.15))
