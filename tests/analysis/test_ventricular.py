import numpy as np
import pytest

import holter
from holter.analysis.live import LiveRhythm
from holter.analysis.ventricular.evidence import COMPARISON, Evidence
from holter.analysis.ventricular.rules import with_ventricular_rules
from holter.dsp.pipeline import Pipeline
from holter.model.beats import BEAT, NO_SAMPLES, RHYTHM_STEP
from holter.model.stream import Channel, StreamInfo
from holter.model.thresholds import DEFAULTS
from tests.analysis.patient import RATE_HZ, early, signal, sinus

LEAD_IN = sinus(50)
ONSET_S = sum(rr_s for _, rr_s in LEAD_IN)
BURST = slice(40 * RATE_HZ, 60 * RATE_HZ)


def analyze(leads_mv):
    return holter.analyze(leads_mv, rate_hz=RATE_HZ, unit="mV")


def found(analysis, *kinds):
    return [(e.kind, e.start / RATE_HZ, e.stop / RATE_HZ) for e in analysis.episodes if e.kind in kinds]


def spliced(*middle_mv):
    """Sinus rhythm, then the given waveforms, then sinus rhythm again."""
    around, noise = signal(LEAD_IN)[0], np.random.default_rng(3)
    middle = np.outer(np.concatenate(middle_mv), (1, -0.6))
    return np.concatenate((around, middle + noise.normal(0, 0.012, middle.shape), around))


def phase(seconds, bpm):
    return 2 * np.pi * bpm / 60 * np.arange(seconds * RATE_HZ) / RATE_HZ


def smooth_vt(seconds, bpm):
    return np.sin(phase(seconds, bpm)) + 0.25 * np.sin(2 * phase(seconds, bpm) + 1)


def vf(seconds):
    turn = phase(seconds, 60)
    return (
        0.5
        * (1 + 0.4 * np.sin(0.4 * turn))
        * np.sin(5 * turn + 1.5 * np.sin(0.7 * turn) + np.sin(1.1 * turn))
    )


def shaken(leads_mv, size_mv):
    noise = np.random.default_rng(4).normal(size=(BURST.stop - BURST.start, 2))
    for lead, row in enumerate(noise.T):
        parts = [np.convolve(row, np.hanning(width), "same") for width in (7, 25, 120)]
        leads_mv[BURST, lead] += size_mv * sum(part / part.std() for part in parts)
    return leads_mv


def test_a_vt_that_outnumbers_the_sinus_beats_is_one_sustained_run():
    analysis = analyze(signal([*LEAD_IN, *early("V", 700, 60 / 140), *sinus(20)])[0])
    (run,) = (e for e in analysis.episodes if e.kind in ("vt", "slow_v_run", "vf", "af", "svt"))
    assert (run.kind, run.beats, round(run.rate_bpm)) == ("vt", 700, 140)
    assert analysis.summary["findings"][0]["severity"] == "critical"


@pytest.mark.parametrize("bpm", [150, 180])
def test_a_vt_without_sharp_complexes_has_its_beats_and_rate(bpm):
    analysis = analyze(spliced(smooth_vt(40, bpm)))
    (run,) = (e for e in analysis.episodes if e.kind in ("vt", "vf", "pause", "noise"))
    assert run.kind == "vt"
    assert run.rate_bpm == pytest.approx(bpm, rel=0.03)
    assert run.beats == pytest.approx(40 * bpm / 60, abs=4)
    assert (np.diff(analysis.beats["sample"]) > 0).all()
    assert (analysis.beats["template"] > 0).all()


def test_a_fast_rhythm_with_the_patients_own_complex_is_not_vt():
    analysis = analyze(signal([*LEAD_IN, *[("a", 0.33)] * 200, *sinus(20)])[0])
    assert found(analysis, "vt", "slow_v_run", "vf") == []


def test_asystole_after_vf_is_a_pause():
    arrest, pause = found(analyze(spliced(vf(20), np.zeros(20 * RATE_HZ))), "vf", "pause", "vt", "noise")
    assert (arrest[0], pause[0]) == ("vf", "pause")
    np.testing.assert_allclose([*arrest[1:], *pause[1:]], ONSET_S + np.array([1, 21, 21, 41]), atol=2.5)


def test_asystole_with_atrial_flutter_going_on_is_a_pause():
    (pause,) = found(analyze(spliced(0.05 * smooth_vt(30, 280))), "vf", "pause", "vt", "noise")
    assert pause[0] == "pause"
    assert pause[2] - pause[1] == pytest.approx(31.5, abs=1)


def test_heavy_noise_is_unreadable_and_nothing_is_claimed_in_it():
    analysis = analyze(shaken(signal(sinus(120))[0], 0.5))
    assert found(analysis, "vt", "slow_v_run", "vf", "pause", "af", "svt") == []
    assert 15 < sum(stop - start for _, start, stop in found(analysis, "noise")) < 23


def test_light_noise_does_not_hide_a_vt():
    analysis = analyze(shaken(signal([*sinus(55), *early("V", 20, 0.35), *sinus(40)])[0], 0.06))
    (run,) = (e for e in analysis.episodes if e.kind in ("vt", "noise"))
    assert (run.kind, run.beats) == ("vt", pytest.approx(20, abs=1))  # the last T wave may pass for a cycle


def test_live_a_smooth_vt_is_named_within_8_s_and_is_never_a_pause():
    counts = np.rint(1000 * spliced(smooth_vt(15, 170))[: round((ONSET_S + 15) * RATE_HZ)]).astype(np.int32)
    info = StreamInfo(RATE_HZ, (Channel("I", "mV", 1000), Channel("II", "mV", 1000)))
    pipeline, rhythm, first_s = Pipeline(info, False, with_shapes=True), LiveRhythm(DEFAULTS), {}
    for start in range(0, len(counts), 50):
        for episode in rhythm.push(pipeline.push(counts[start : start + 50]), RATE_HZ).current:
            first_s.setdefault(episode.kind, start / RATE_HZ - ONSET_S)
    assert 0 < first_s["vt"] < 8
    assert not {"pause", "vf"} & set(first_s)


@pytest.mark.parametrize(
    ("record", "span_s", "kind", "least_s"),
    [("611", (900, 2100), "vt", 880), ("607", (0, 2100), "pause", 85)],
)
def test_real_records(shared, record, span_s, kind, least_s):
    analysis = holter.analyze(shared(f"data/vfdb/{record}.hea"), start_s=span_s[0], end_s=span_s[1])
    assert sum(stop - start for _, start, stop in found(analysis, kind)) > least_s


@pytest.mark.parametrize(
    ("distance", "expected"), [(0.1, "NNNN"), (0.6, "VVVV")], ids=["sinus", "idioventricular"]
)
def test_a_run_in_step_with_the_sinus_rhythm_stands_only_if_every_lead_differs(distance, expected):
    beats, shapes, steps = np.zeros(24, BEAT), np.zeros(24, COMPARISON), np.zeros(24, RHYTHM_STEP)
    beats["sample"] = beats["qrs_on"] = beats["qrs_off"] = 200 * np.arange(24) + 100
    beats["rr_samples"], beats["label"] = 200, list("N" * 10 + "VVVV" + "N" * 10)
    shapes["from_reference"][10:14], shapes["in_nearest_lead"][10:14] = 0.7, distance
    steps["start"], steps["stop"], steps["height"] = 200 * np.arange(24), 200 * np.arange(1, 25), 1
    ruled = with_ventricular_rules(
        beats, np.zeros(24, bool), (), Evidence(shapes, steps, NO_SAMPLES), RATE_HZ
    )
    assert "".join(ruled.beats["label"][10:14]) == expected


def test_a_very_fast_real_vt_is_neither_vf_nor_svt(shared):
    analysis = holter.analyze(shared("data/vfdb/421.hea"))
    assert len(found(analysis, "vt")) > 40
    assert found(analysis, "vf", "af") == []
    assert all(stop - start < 30 for _, start, stop in found(analysis, "svt"))
