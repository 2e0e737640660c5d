import numpy as np
import pytest

import holter
from holter.analysis.episodes.pauses import pauses
from holter.analysis.live import LiveRhythm
from holter.analysis.ventricular.evidence import COMPARISON, Evidence
from holter.analysis.ventricular.rules import with_ventricular_rules
from holter.dsp.pipeline import Pipeline
from holter.model.beats import BEAT, NO_SAMPLES, RHYTHM_STEP
from holter.model.episodes import Episode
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


def each_second(beats_s):
    """Like beats in the middle of the given seconds, and a clean step for every second."""
    beats, steps = np.zeros(len(beats_s), BEAT), np.zeros(beats_s[-1] + 1, RHYTHM_STEP)
    beats["sample"] = beats["qrs_on"] = beats["qrs_off"] = RATE_HZ * beats_s + RATE_HZ // 2
    beats["rr_samples"], beats["label"] = RATE_HZ * np.diff(beats_s, prepend=-1), "N"
    steps["start"], steps["height"] = RATE_HZ * np.arange(len(steps)), 1
    steps["stop"] = steps["start"] + RATE_HZ
    return beats, Evidence(np.zeros(len(beats), COMPARISON), steps, NO_SAMPLES)


def ruled(beats, evidence, episodes=()):
    return with_ventricular_rules(beats, np.zeros(len(beats), bool), episodes, evidence, RATE_HZ)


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
    counts = np.rint(1000 * spliced(smooth_vt(15, 170))[: round((ONSET_S + 15) * RATE_HZ)]).astype(np.int16)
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
    beats, evidence = each_second(np.arange(24))
    beats["label"][10:14] = "V"
    shapes = evidence.comparisons[10:14]
    shapes["from_reference"], shapes["in_nearest_lead"] = 0.7, distance
    assert "".join(ruled(beats, evidence)[0]["label"][10:14]) == expected


@pytest.mark.parametrize(
    ("height", "noise", "kind"), [(1, 0.4, "noise"), (0.2, 0.9, "pause"), (1, 0.05, "pause")]
)
def test_a_long_wait_is_a_pause_unless_a_beat_could_hide_in_it(height, noise, kind):
    beats, evidence = each_second(np.r_[:10, 13:24])
    evidence.steps["height"][10:13], evidence.steps["noise"][10:13] = height, noise
    beats, _, episodes = ruled(beats, evidence)
    assert [e.kind for e in (*episodes, *pauses(beats, episodes, 24 * RATE_HZ, RATE_HZ, 2))] == [kind]


@pytest.mark.parametrize(
    ("from_reference", "noise", "unread"), [(0.6, 0.2, 20), (0.1, 0.2, 0), (0.6, 0.0, 0)]
)
def test_doubtful_complexes_that_never_repeat_are_no_beats(from_reference, noise, unread):
    beats, evidence = each_second(np.arange(40))
    shapes = evidence.comparisons[10:30]
    shapes["from_previous"], shapes["from_reference"] = 0.6, from_reference
    evidence.steps["noise"][10:30] = noise
    beats, _, episodes = ruled(beats, evidence)
    assert np.count_nonzero(beats["label"] == "Q") == unread
    assert sum(e.stop - e.start for e in episodes if e.kind == "noise") == unread * RATE_HZ


@pytest.mark.parametrize(("height", "expected"), [(0.8, [(5, 35)]), (0.1, [(5, 15), (25, 35)])])
def test_vf_lasts_through_a_lull_but_not_through_asystole(height, expected):
    beats, evidence = each_second(np.r_[:5, 35:40])
    lull = evidence.steps[15:25]
    lull["height"], lull["vf"], lull["noise"] = height, 0.4, 0.6
    episodes = [Episode("vf", start * RATE_HZ, (start + 10) * RATE_HZ) for start in (5, 25)]
    _, _, episodes = ruled(beats, evidence, episodes)
    assert [(e.kind, e.start / RATE_HZ, e.stop / RATE_HZ) for e in episodes] == [("vf", *s) for s in expected]


def test_the_swing_after_a_shock_does_not_hide_a_short_asystole():
    beats, evidence = each_second(np.r_[:5, 18:24])
    evidence.steps["vf"][5:15], evidence.steps["vf"][15:18], evidence.steps["noise"][15:18] = 1, 0.45, 0.5
    beats, _, episodes = ruled(beats, evidence, [Episode("vf", 5 * RATE_HZ, 15 * RATE_HZ)])
    assert [e.kind for e in (*episodes, *pauses(beats, episodes, 24 * RATE_HZ, RATE_HZ, 2))] == [
        "vf",
        "pause",
    ]


def test_short_real_flutter_is_vf(shared):
    analysis = holter.analyze(shared("data/mitdb/207.hea"), end_s=120)
    flutter = [(e.start / 360, e.stop / 360) for e in analysis.episodes if e.kind == "vf"]
    np.testing.assert_allclose(flutter, [(40.8, 51.1), (54.9, 60.6)], atol=1.5)


def test_artefacts_over_a_real_vf_are_neither_pauses_nor_a_slow_rhythm(shared):
    analysis = holter.analyze(shared("data/vfdb/426.hea"), end_s=1600)
    assert found(analysis, "pause", "bradycardia", "af") == []
    assert sum(stop - start for _, start, stop in found(analysis, "noise")) > 150
    assert sum(stop - start for _, start, stop in found(analysis, "vf")) > 580


def test_a_very_fast_real_vt_is_neither_vf_nor_svt(shared):
    analysis = holter.analyze(shared("data/vfdb/421.hea"))
    assert len(found(analysis, "vt")) > 40
    assert found(analysis, "vf", "af") == []
    assert all(stop - start < 30 for _, start, stop in found(analysis, "svt"))
