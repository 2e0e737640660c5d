import csv
import json

import numpy as np
import pytest

import holter
from holter.analysis.labels import chunked
from holter.cli.main import main
from holter.sources.demo.source import COUNTS_PER_MV, DemoSource
from tests.analysis.patient import RATE_HZ, early, fibrillation, signal, sinus


def analysed(beats, **options):
    return holter.analyze(signal(beats)[0], rate_hz=RATE_HZ, unit="mV", **options)


def spans_s(analysis, kind):
    return [(e.start / RATE_HZ, e.stop / RATE_HZ) for e in analysis.episodes if e.kind == kind]


ECTOPIC = [*sinus(20), *early("V"), *sinus(9), *early("S"), *sinus(9), *early("V", 2), *sinus(9)]
ECTOPIC += [*early("V", 5, 0.4), *sinus(9), *early("V") * 6, *sinus(9), *early("S", 6, 0.45), *sinus(20)]


@pytest.mark.parametrize("gains", [(1, 1), (-30, -0.2), (1, 0)])
def test_every_beat_gets_its_label_whatever_the_leads_size_and_sign(gains):
    analysis = holter.analyze(signal(ECTOPIC)[0] * gains, rate_hz=RATE_HZ)
    assert "".join(analysis.beats["label"]) == "".join(label for label, _ in ECTOPIC)
    assert [e.kind for e in analysis.episodes if e.kind != "lead_off"] == ["couplet", "vt", "bigeminy", "svt"]


@pytest.mark.parametrize(("rate_hz", "channels"), [(4000, 8), (125, 1)])
def test_the_demo_patient_is_labelled_right(rate_hz, channels):
    patient = DemoSource(rate_hz, channels)
    analysis = holter.analyze(patient.read(240 * rate_hz).counts / COUNTS_PER_MV, rate_hz=rate_hz, unit="mV")
    true = [label for _, label in patient.true_beats(240 * rate_hz)]
    assert analysis.beats["label"].tolist() == true
    assert analysis.episodes == ()


def test_templates_part_the_shapes_and_the_summary_adds_up():
    analysis, times_s = analysed(ECTOPIC), signal(ECTOPIC)[1]
    summary = analysis.summary
    assert [sorted(template["counts"]) for template in summary["templates"]] == [["N", "S"], ["V"]]
    assert (analysis.beats["template"] == np.where(analysis.beats["label"] == "V", 2, 1)).all()
    assert summary["burden_percent"]["V"] == pytest.approx(100 * 14 / len(ECTOPIC), abs=0.001)
    ventricular = summary["ventricular"]
    assert (ventricular["singles"], ventricular["pairs"], ventricular["runs"]) == (7, 1, 1)
    assert (ventricular["longest_run"]["beats"], ventricular["fastest_run"]["rate_bpm"]) == (
        5,
        pytest.approx(150, abs=1),
    )
    assert summary["supraventricular"]["longest_run"]["start_s"] == pytest.approx(times_s[-27], abs=0.08)
    assert summary["null_reasons"]["longest_pause"] == "there was no pause"
    assert summary["hours"][0]["counts"] == summary["counts"]


def test_a_long_recording_in_chunks_gets_the_same_labels_and_templates(monkeypatch):
    whole = analysed(3 * ECTOPIC).beats
    monkeypatch.setattr(chunked, "CHUNK_BEATS", 100)
    monkeypatch.setattr(chunked, "MARGIN_BEATS", 40)
    np.testing.assert_array_equal(analysed(3 * ECTOPIC).beats, whole)


def test_a_patient_whose_every_beat_is_wide_has_no_ventricular_ones():
    time_s = np.arange(60 * RATE_HZ) / RATE_HZ % 0.8
    waves = ((0.12, 0.022, 0.15), (0.31, 0.018, 0.8), (0.365, 0.02, 0.9), (0.6, 0.05, -0.3))
    lead = sum(mv * np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2) for at_s, width_s, mv in waves)
    noise = np.random.default_rng(0).normal(0, 0.01, len(lead))
    assert holter.analyze(lead + noise, rate_hz=RATE_HZ).summary["counts"]["N"] == 75


def test_fibrillation_is_found_where_it_is_and_has_no_early_beats():
    beats = [*sinus(60), *fibrillation(90), *sinus(60)]
    analysis, times_s = analysed(beats), signal(beats)[1]
    np.testing.assert_allclose(spans_s(analysis, "af"), [(times_s[60], times_s[149])], atol=5)
    assert analysis.summary["af_burden_percent"] == pytest.approx(40, abs=5)
    assert set(analysis.beats["label"][66:144]) == {"N"}
    assert spans_s(analysed(beats, thresholds={"af_min_s": 85}), "af") == []


def test_a_short_strip_of_fibrillation_counts():
    analysis = analysed(fibrillation(15))
    assert spans_s(analysis, "af") == [(0, analysis.summary["duration_s"])]


@pytest.mark.parametrize("label", "SV")
def test_frequent_ectopy_is_no_fibrillation(label):
    random = np.random.default_rng(3)
    beats = [
        b
        for _ in range(50)
        for b in (*sinus(random.integers(3)), *early(label, 1, random.uniform(0.48, 0.65)))
    ]
    assert spans_s(analysed(beats), "af") == []


@pytest.mark.parametrize(("fault", "kind"), [(None, "pause"), (np.nan, "gap"), (0.0, "lead_off")])
def test_lost_signal_is_no_pause_and_an_asystole_is_no_lost_signal(fault, kind):
    leads, times_s = signal([*sinus(20), ("N", 12), *sinus(20)])
    if fault is not None:
        leads[round((times_s[19] + 0.7) * RATE_HZ) : round((times_s[20] - 0.7) * RATE_HZ)] = fault
    analysis = holter.analyze(leads, rate_hz=RATE_HZ, unit="mV")
    assert [episode.kind for episode in analysis.episodes] == [kind]
    assert (analysis.summary["longest_pause"] or {}).get("duration_s") == (
        pytest.approx(12, abs=0.01) if fault is None else None
    )


def test_a_few_seconds_of_flutter_are_no_pause():
    leads, times_s = signal([*sinus(20), ("N", 3.2), *sinus(20)])
    first, length = round((times_s[19] + 0.3) * RATE_HZ), round(2.6 * RATE_HZ)
    leads[first : first + length] += np.outer(
        np.sin(2 * np.pi * 5 * np.arange(length) / RATE_HZ), (1.2, -0.7)
    )
    assert "pause" not in holter.analyze(leads, rate_hz=RATE_HZ).summary["episodes"]


def test_an_asystole_that_lasts_to_the_end_is_a_pause():
    leads, _ = signal([*sinus(20), ("N", 30)])
    (pause,) = holter.analyze(leads[: -2 * RATE_HZ], rate_hz=RATE_HZ, unit="mV").episodes
    assert (pause.kind, pause.detail[:11]) == ("pause", "at least 28")


def test_ventricular_flutter_is_analysed_time_without_rates_or_labels():
    leads, _ = signal(sinus(30))
    time_s = np.arange(20 * RATE_HZ) / RATE_HZ
    flutter = np.sin(2 * np.pi * 5 * time_s + 2 * np.sin(3 * time_s)) * (0.7 + 0.2 * np.sin(2 * time_s))
    analysis = holter.analyze(
        np.concatenate([leads, np.outer(flutter, (1, -0.6)), leads]), rate_hz=RATE_HZ, unit="mV"
    )
    ((start_s, end_s),) = spans_s(analysis, "vf")
    assert (start_s, end_s) == pytest.approx((len(leads) / RATE_HZ, len(leads) / RATE_HZ + 20), abs=2)
    within = analysis.beats[
        (analysis.beats["sample"] > start_s * RATE_HZ) & (analysis.beats["sample"] < end_s * RATE_HZ)
    ]
    assert set(within["label"]) <= {"Q"}
    assert not {"pause", "tachycardia"} & set(analysis.summary["episodes"])
    assert analysis.summary["analyzed_s"] > analysis.summary["duration_s"] - 3


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_too_few_beats_give_nulls_with_reasons(count):
    leads = signal(sinus(count))[0] if count else np.zeros(1000)
    summary = json.loads(json.dumps(holter.analyze(leads, rate_hz=RATE_HZ).summary, allow_nan=False))
    assert summary["beats"] == count
    for name, value in summary.items():
        for part, figure in value.items() if isinstance(value, dict) else [(None, value)]:
            assert figure is not None or {name, f"{name}.{part}"} & set(summary["null_reasons"]), (name, part)


def test_a_flat_line_has_no_analysed_time():
    summary = holter.analyze(np.zeros(10 * RATE_HZ), rate_hz=RATE_HZ).summary
    assert (summary["analyzed_s"], summary["af_burden_percent"]) == (0, None)


def test_the_command_takes_thresholds_and_writes_templates_and_averages(tmp_path):
    np.savetxt(tmp_path / "a.txt", signal([*sinus(40), ("N", 1.7), *sinus(40)])[0], "%.4f")
    flags = ["--rate", "250", "--unit", "mV", "-o", str(tmp_path), "--threshold", "pause_s=1.5"]
    assert main(["analyze", str(tmp_path / "a.txt"), *flags]) == 0
    beats, episodes, averages = (
        list(csv.DictReader((tmp_path / f"a/{name}.csv").read_text().splitlines()))
        for name in ("beats", "episodes", "averages")
    )
    summary = json.loads((tmp_path / "a/summary.json").read_text())
    assert {beat["template"] for beat in beats} == {"1"}
    assert [(e["kind"], e["detail"]) for e in episodes] == [("pause", "1.70 s, sinus pause")]
    assert summary["thresholds"]["pause_s"] == 1.5
    qt_ms, rr_s = float(averages[0]["qt_ms"]), float(averages[0]["rr_ms"]) / 1000
    assert (qt_ms, rr_s) == (pytest.approx(427, abs=25), pytest.approx(0.85, abs=0.005))
    assert float(averages[0]["qtc_bazett_ms"]) == pytest.approx(qt_ms / rr_s ** (1 / 2), abs=0.2)
    assert float(averages[0]["qtc_fridericia_ms"]) == pytest.approx(qt_ms / rr_s ** (1 / 3), abs=0.2)
    assert summary["intervals_ms"]["qt"] == pytest.approx(qt_ms, abs=5)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("pause=3", "did you mean pause_s"),
        ("pause_s", "as in pause_s=3"),
        ("pause_s=nan", "give a number"),
        ("run_beats=3.5", "whole number"),
        ("bradycardia_bpm=130", "below tachycardia_bpm"),
    ],
)
def test_a_wrong_threshold_gets_one_line(capfd, setting, words):
    assert main(["analyze", "a.txt", "--threshold", setting]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert words in line
