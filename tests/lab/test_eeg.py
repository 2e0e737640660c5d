import csv
import json
from functools import cache

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import holter
from holter.cli.main import main
from holter.lab.eeg.rules import artefact_powers, departure_db, excess_kurtosis, rise
from holter.lab.eeg.settings import BANDS_HZ, RULES, Settings
from holter.lab.eeg.tool import analyse
from tests.lab.made_eeg import resting_uv, traces_of, with_artefacts_uv

V4 = "samples/openbci/v4_blinks_jaw_alpha.txt"
TIGHT = {"extreme": (-13, 13), "trend": (-1, 2), "kurtosis": (-0.4, 0.3), "spectrum": (-3, 3)}


def found(values_uv, rate_hz=250, **settings):
    return analyse(traces_of(values_uv, rate_hz), Settings(**settings)).to_dict()


def rejected_by(result, rule):
    return {each["epoch"]: each["rules"][rule] for each in result["rejections"] if rule in each["rules"]}


def powers(result):
    return np.array([[band["power"] for band in c["bands"].values()] for c in result["channels"]])


@pytest.fixture
def saved(tmp_path):
    def save(values, rate_hz=250, header="=$a_$ (uV),b (uV)"):
        rows = np.column_stack([np.arange(len(values)) / rate_hz, values])
        np.savetxt(tmp_path / "a.csv", rows, "%.6f", ",", header=f"time_s,{header}", comments="")
        return tmp_path / "a.csv"

    return save


@pytest.fixture
def eeg(capfd):
    """The command's JSON, and its messages."""

    def run(*arguments):
        assert main(["eeg", "--json", *map(str, arguments)]) == 0
        printed = capfd.readouterr()
        return json.loads(printed.out), printed.err

    return run


def test_the_measures_have_their_textbook_values():
    noise, times_s = np.random.default_rng(0).normal(size=(9, 500)), np.arange(500) / 250
    assert rise(np.array([7 + 20 * times_s, -5 * times_s])) == pytest.approx([40, -10])
    assert excess_kurtosis(noise) == pytest.approx(stats.kurtosis(noise, axis=1))
    louder = np.vstack([*[noise[0]] * 8, 10 * noise[0]])
    np.testing.assert_allclose(
        departure_db(artefact_powers(louder, 250)), [[0] * 3] * 8 + [[20] * 3], atol=0.2
    )


@pytest.mark.parametrize("rate_hz", [128, 250, 513.625, 2000])
def test_each_rule_finds_its_own_artefact_and_names_the_channel(rate_hz):
    result = found(with_artefacts_uv(rate_hz), rate_hz)
    assert [each["epoch"] for each in result["rejections"]] == [3, 8, 9, 13, 18]
    for rule, epoch, name in zip(RULES, (3, 8, 13, 18), ("E1", "E2", "E1", "E2"), strict=True):
        assert rejected_by(result, rule)[epoch] == [name]
    assert [list(each["rules"]) for each in result["rejections"][3:]] == [["kurtosis"], ["spectrum"]]


@cache
def alone(rule, limits):
    return rejected_by(found(with_artefacts_uv(), rules={rule: limits}), rule)


@given(st.lists(st.tuples(st.sampled_from(list(RULES)), st.booleans()), unique_by=lambda pair: pair[0]))
def test_any_set_of_rules_in_any_order_gives_what_each_gives_alone(chosen):
    rules = {rule: TIGHT[rule] if is_tight else None for rule, is_tight in chosen}
    result = found(with_artefacts_uv(), rules=rules)
    assert json.dumps(result) == json.dumps(found(with_artefacts_uv(), rules=dict(sorted(rules.items()))))
    assert {rule: rejected_by(result, rule) for rule in rules} == {r: alone(r, rules[r]) for r in rules}
    assert result["rejected"] == len({epoch for rule in rules for epoch in alone(rule, rules[rule])})


@pytest.mark.parametrize("rule", RULES)
def test_the_low_and_the_high_limit_each_reject(rule, saved, eeg):
    path, (low, high) = saved(with_artefacts_uv()), TIGHT[rule]
    under, over, both, neither = (
        rejected_by(eeg(path, "--rules", rule, f"--{rule}", f"{a},{b}")[0], rule).keys()
        for a, b in ((low, 999), (-999, high), (low, high), (-999, 999))
    )
    assert under - over
    assert over - under
    assert (both, neither) == (under | over, set())


@pytest.mark.parametrize("rate_hz", [64, 250, 1000])
@pytest.mark.parametrize(("alpha_uv", "noise_uv"), [(0, 10), (20, 8), (50, 5), (60, 1)])
def test_the_defaults_keep_clean_resting_eeg(rate_hz, alpha_uv, noise_uv):
    assert found(resting_uv(rate_hz, 120, 4, alpha_uv, noise_uv), rate_hz)["rejected"] == 0


def test_alpha_that_comes_with_closed_eyes_is_no_artefact():
    values = resting_uv(alpha_uv=0, noise_uv=3)
    values[5000:7500] += resting_uv(alpha_uv=60, noise_uv=0)[5000:7500]
    assert found(values)["rejected"] == 0


@pytest.mark.parametrize(("rate_hz", "hum_hz"), [(250, 50.02), (160, 59.9), (513.625, 60)])
def test_a_sine_in_each_band_has_its_power_despite_offset_drift_and_hum(rate_hz, hum_hz):
    times_s = np.arange(round(60 * rate_hz))[:, None] / rate_hz
    peaks_hz, amplitudes_uv = np.array([2.5, 6, 10.5, 20, 43]), np.array([12, 8, 20, 6, 4])
    tones = (amplitudes_uv * np.sin(2 * np.pi * peaks_hz * times_s)).sum(axis=1, keepdims=True)
    result = found(tones + 60_000 + 40 * times_s + 500 * np.sin(2 * np.pi * hum_hz * times_s), rate_hz)
    assert (result["rejected"], result["mains_hz"]) == (0, pytest.approx(hum_hz, abs=0.02))
    assert powers(result)[0] == pytest.approx(amplitudes_uv**2 / 2, rel=0.04 if hum_hz < 55 else 0.01)
    bands = result["channels"][0]["bands"].values()
    assert [band["peak_hz"] for band in bands] == pytest.approx(peaks_hz, abs=0.02)


def powers_by_mne(values_uv, rate_hz, result):
    """From the raw samples, with MNE's own default filter."""
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(values_uv.T * 1e-6, mne.create_info(values_uv.shape[1], rate_hz, "eeg"))
        epochs = mne.make_fixed_length_epochs(raw.filter(1, 50), 2, preload=True)
        epochs.drop([each["epoch"] - 1 for each in result["rejections"]])
        assert len(epochs) == result["epochs"] - result["rejected"]
        spectrum = epochs.compute_psd("welch", n_fft=2 * rate_hz).average()
    density, hz = spectrum.get_data() * 1e12, spectrum.freqs
    return np.array(
        [density[:, (low <= hz) & (hz < high)].sum(1) * hz[1] for low, high in BANDS_HZ.values()]
    ).T


@pytest.mark.parametrize("rate_hz", [128, 500])
def test_band_powers_are_mnes(rate_hz):
    values = with_artefacts_uv(rate_hz)
    result = found(values, rate_hz)
    np.testing.assert_allclose(powers(result), powers_by_mne(values, rate_hz, result), rtol=0.01)


def test_real_blinks_and_jaw_clenches_go_and_alpha_stays(shared, eeg):
    result, _ = eeg(shared(V4))
    assert [channel["bands"]["alpha"]["peak_hz"] for channel in result["channels"][6:]] == [11.5, 11.5]
    rejected_s = {each["start_s"] for each in result["rejections"]}
    assert rejected_s >= {4, 6, 8, 10, 12, 14, 16, 76, 78, 80, 82, 84, 86}
    assert len(rejected_s & set(range(18, 76))) <= 2
    values = 1000 * holter.read(shared(V4)).read()[:, :8]
    np.testing.assert_allclose(powers(result), powers_by_mne(values, 250, result), rtol=0.01)


def test_real_files_with_dead_channels_and_with_hum(shared, eeg):
    result, said = eeg(shared("samples/openbci/v2_2016_no_timestamp.txt"))
    assert "EXG 1, EXG 3, EXG 4, EXG 5, EXG 6, EXG 7, EXG 8: left out" in said
    assert [channel["name"] for channel in result["channels"] if channel["rejected"]] == ["EXG 2"]
    result, _ = eeg(shared("samples/edf/nihonkohden_edfplus_d.edf"))
    assert (len(result["channels"]), round(result["mains_hz"])) == (21, 50)
    assert not {each["start_s"] for each in result["rejections"]} & {10, 12, 14, 16}


@pytest.mark.parametrize(("level", "cause"), [(0, "flat"), (187_500, "railed"), (np.nan, "lacks samples")])
def test_a_dead_channel_is_left_out_and_rejects_nothing(level, cause, saved, eeg):
    values = resting_uv()
    values[2100:, 1] = level
    result, said = eeg(saved(values))
    live, dead = (channel["bands"]["alpha"] for channel in result["channels"])
    assert (result["rejected"], live["peak_hz"], dead["power"]) == (0, 10, None)
    assert cause in dead["null_reasons"]["power"]
    assert "b: left out" in said


def test_a_channel_that_spoils_every_epoch_is_named_and_the_figures_are_null(saved, eeg, tmp_path):
    result, said = eeg(saved(resting_uv() * [1, 30]), "--plot", tmp_path / "a.png")
    assert (result["rejected"], [channel["rejected"] for channel in result["channels"]]) == (30, [0, 30])
    assert "b: bad in most epochs; choose the other channels with --leads to keep 30 of 30" in said
    alpha = result["channels"][0]["bands"]["alpha"]
    assert (alpha["peak_hz"], alpha["power"]) == (None, None)
    figures = "peak_hz", "power", "relative_percent"
    assert alpha["null_reasons"] == dict.fromkeys(figures, "every epoch is rejected")


def test_lost_and_flat_epochs_go_whatever_the_rules():
    values = resting_uv()
    whole = powers(found(values))
    values[1100:1200, 0], values[5000:14000], values[3000:3500, 1] = np.nan, np.nan, 3
    for rules in ({}, dict.fromkeys(RULES)):
        result = found(values, rules=rules)
        assert rejected_by(result, "lost") == {3: ["E1"]} | {n: ["E1", "E2"] for n in range(11, 29)}
        assert (rejected_by(result, "flat"), result["rejected"]) == ({7: ["E2"]}, 20)
        np.testing.assert_allclose(powers(result), whole, rtol=0.35)
    assert found(np.zeros((1000, 2)))["rejected"] == 2


@pytest.mark.parametrize(("rate_hz", "high_hz"), [(80, 40), (50, 50)])
def test_a_low_rate_shortens_the_bands_and_says_so(rate_hz, high_hz, saved, eeg):
    result, said = eeg(saved(resting_uv(rate_hz), rate_hz))
    bands = result["channels"][0]["bands"]
    assert f"ends at {rate_hz // 2} Hz" in said
    assert (bands["alpha"]["peak_hz"], bands["gamma"]["high_hz"]) == pytest.approx((10, high_hz))
    assert ("power" in bands["gamma"]["null_reasons"]) == (bands["gamma"]["power"] is None) == (rate_hz < 60)


def test_an_unknown_unit_meets_no_limit_in_microvolts_unless_one_is_given(saved, eeg):
    path = saved(1000 * with_artefacts_uv(), header="a,b")
    result, said = eeg(path)
    assert (list(result["rules"]), result["channels"][0]["unit"]) == (["kurtosis", "spectrum"], "")
    assert "a, b: not in volts" in said
    result, _ = eeg(path, "--extreme", "-125000,125000")
    assert (rejected_by(result, "extreme"), result["rules"]["extreme"]["unit"]) == ({3: ["a"]}, "a.u.")
    assert powers(eeg(path, "--unit", "nV")[0]) == pytest.approx(powers(found(with_artefacts_uv())), rel=1e-3)


def test_times_are_the_inputs_and_the_band_and_the_notch_can_be_set(saved, eeg):
    hum = 20 * signal.sawtooth(2 * np.pi * 50 * np.arange(10_000)[:, None] / 250, 0.5)
    options = "--start 21 --end 30 --epoch 1.6 --band 5,40 --mains off --rules kurtosis --kurtosis -2,2"
    result, _ = eeg(saved(with_artefacts_uv() + hum), *options.split())
    (rejection,) = result["rejections"]
    assert (result["epochs"], rejection["start_s"], rejection["end_s"]) == pytest.approx((5, 24.2, 25.8))
    assert result["null_reasons"] == {"mains_hz": "--mains is off"}
    delta, theta, *_, gamma = result["channels"][0]["bands"].values()
    assert (delta["power"], theta["low_hz"], gamma["high_hz"]) == (None, 5, 40)


def test_the_table_the_curves_and_the_plot_keep_a_name_as_text(saved, tmp_path, capfd):
    path, plot, curves = saved(with_artefacts_uv()), tmp_path / "a.svg", tmp_path / "curves.csv"
    assert main(["eeg", str(path), "--csv", "--plot", str(plot), "--curves", str(curves)]) == 0
    alpha = list(csv.reader(capfd.readouterr().out.splitlines()))[3]
    assert alpha[:6] == ["'=$a_$", "uV", "alpha", "8", "13", "10"]
    points = [row for row in csv.reader(curves.read_text().splitlines()) if row[0] == "'=$a_$"]
    assert sum(float(row[3]) for row in points if 8 <= float(row[2]) < 13) / 2 == pytest.approx(
        float(alpha[6])
    )
    assert "15 of 20 epochs" in plot.read_text()
    assert main(["eeg", str(path), "--rules", "kurtosis,Extreme", "--kurtosis", "-9,-8"]) == 0
    assert capfd.readouterr().out.splitlines()[-1].split() == ["kurtosis", "-9", "to", "-8", "20", "1-20"]


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ("--band 1,126", 2, "half the sample rate"),
        ("--epoch 0.05", 2, "raise --epoch"),
        ("--end 1.9", 1, "less than one epoch"),
        ("--rules blink", 2, "no rule 'blink'"),
        ("--rules none --trend -1,1", 2, "add trend to --rules"),
        ("--extreme 75,-75", 2, "lower number first"),
        ("--port 8000", 2, "add --browse"),
    ],
)
def test_what_cannot_be_done_gets_one_line(saved, capfd, options, status, cause):
    assert main(["eeg", str(saved(resting_uv(seconds=4))), *options.split()]) == status
    printed = capfd.readouterr()
    assert (printed.out, printed.err.count("\n"), cause in printed.err) == ("", 1, True)


@pytest.mark.parametrize("rate_hz", [255.99, 256, 256.01])
def test_the_clocks_error_moves_no_bin_to_another_band(rate_hz):
    theta, alpha = powers(found(20 * np.sin(2 * np.pi * np.arange(5120)[:, None] / 32), rate_hz))[0, 1:3]
    beside = 0.23**2 / (0.54**2 + 2 * 0.23**2)  # the share of each neighbour through Hamming's window
    assert (theta, alpha) == pytest.approx((200 * beside, 200 * (1 - beside)), rel=0.01)


def test_channels_named_for_something_else_are_not_taken(saved, eeg):
    result, messages = eeg(saved(resting_uv(seconds=8, channels=4), header="Fp1,EOG left,AccX,Status"))
    assert [channel["name"] for channel in result["channels"]] == ["Fp1"]
    assert "EOG left, AccX, Status: not taken" in messages


def test_a_rhythm_that_may_be_an_alias_of_the_mains_can_be_kept(saved, eeg):
    path = saved(resting_uv(100, 20, noise_uv=1) + 6 * np.sin(0.8 * np.pi * np.arange(2000)[:, None]), 100)
    assert "40.0 Hz is notched out" in eeg(path)[1]
    assert powers(eeg(path, "--mains", "off")[0])[:, 4] == pytest.approx(18, rel=0.03)
    assert eeg(path, "--mains", "50")[0]["mains_hz"] == 50
