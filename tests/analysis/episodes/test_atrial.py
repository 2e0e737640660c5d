import numpy as np
import pytest

import holter
from holter.analysis.atrial import in_af_or_flutter
from holter.analysis.episodes.atrial import atrial_episodes
from holter.dsp.pipeline import Pipeline
from holter.model.beats import ATRIAL_WINDOW, BEAT
from holter.sources.demo.source import COUNTS_PER_MV, DemoSource
from tests.analysis.patient import RATE_HZ, early, fibrillation, signal, sinus

CYCLE_S = 0.21
ATRIAL = ("af", "flutter", "svt")


def with_saw_teeth(beats, sizes_mv=(0.12, 0.07), cycle_s=CYCLE_S):
    leads = signal(beats)[0]
    phases = 2 * np.pi * np.arange(len(leads)) / RATE_HZ / cycle_s
    return leads + np.outer(np.sin(phases) + 0.4 * np.sin(2 * phases), sizes_mv)


def flutter(ratios, seconds):
    steps = np.random.default_rng(0).choice(ratios, round(seconds / CYCLE_S / np.mean(ratios)))
    return with_saw_teeth([("a", step * CYCLE_S) for step in steps])


def atrial(leads):
    analysis = holter.analyze(leads, rate_hz=RATE_HZ, unit="mV")
    return analysis, [episode for episode in analysis.episodes if episode.kind in ATRIAL]


@pytest.mark.parametrize("seconds", [9, 60])
@pytest.mark.parametrize(("ratios", "conduction"), [([2], "2:1"), ([4], "4:1"), ([2, 3, 4], "variable")])
def test_flutter_has_its_rate_and_conduction_and_no_early_beats(ratios, conduction, seconds):
    analysis, (episode,) = atrial(flutter(ratios, seconds))
    assert (episode.kind, episode.conduction) == ("flutter", conduction)
    assert episode.atrial_bpm == pytest.approx(60 / CYCLE_S, rel=0.02)
    assert analysis.summary["flutter_burden_percent"] > 95
    assert set(analysis.beats["label"]) == {"N"}
    (text,) = [finding["text"] for finding in analysis.summary["findings"] if finding["kind"] == "flutter"]
    assert f"atrial rate {episode.atrial_bpm:.0f} a minute with {conduction} conduction" in text


@pytest.mark.parametrize("leads", [[0], [1, 0], [1, 0] * 6])
def test_flutter_is_found_where_it_is_in_any_leads(leads):
    before = signal(sinus(50))[0]
    _, (episode,) = atrial(np.concatenate([before, flutter([3], 60), before])[:, leads])
    assert episode.kind == "flutter"
    np.testing.assert_allclose(np.array([episode.start, episode.stop]) / RATE_HZ, [43, 104], atol=10)


def test_ten_seconds_of_fibrillation_are_enough():
    assert [episode.kind for episode in atrial(signal(fibrillation(11))[0])[1]] == ["af"]


@pytest.mark.parametrize(
    "leads",
    [
        lambda: signal(sinus(140, 0.42))[0],
        lambda: signal([("N", 0.9 + 0.2 * np.sin(1.3 * k)) for k in range(60)])[0],
        lambda: signal(early("S") * 40)[0],
        lambda: signal(early("V") * 40)[0],
        lambda: signal([*sinus(30), *early("V", 120, 0.4), *sinus(30)])[0],
        lambda: with_saw_teeth(sinus(70, 0.93), (0, 0.05)),
    ],
    ids=["sinus tachycardia", "sinus arrhythmia", "atrial bigeminy", "bigeminy", "vt", "tremor"],
)
def test_no_other_rhythm_passes_for_fibrillation_or_flutter(leads):
    assert not {"af", "flutter"} & {episode.kind for episode in atrial(leads())[1]}


@pytest.mark.parametrize("delineator", ["network", "derivative"])
@pytest.mark.parametrize("rhythm", ["af", "flutter"])
def test_the_demo_patient(rhythm, delineator):
    mv = DemoSource(500, 2, rhythm=rhythm).read(100 * 500).counts / COUNTS_PER_MV
    episodes = holter.analyze(mv, rate_hz=500, unit="mV", delineator=delineator).episodes
    assert [episode.kind for episode in episodes if episode.kind in ATRIAL] == [rhythm]


def test_the_windows_do_not_depend_on_the_blocks():
    patient = DemoSource(500, 2, rhythm="flutter")
    counts, found = patient.read(47 * 500).counts, []
    for size in (len(counts), 137):
        pipeline = Pipeline(patient.info, False, with_shapes=True)
        parts = [pipeline.push(counts[first : first + size]) for first in range(0, len(counts), size)]
        found.append(np.concatenate([part.atrial for part in (*parts, pipeline.finish())]))
    assert found[0]["stop"].tolist() == [5000, 10_000, 15_000, 20_000, 23_500]
    assert found[0].tobytes() == found[1].tobytes()


def made(odds):
    """A beat a second at 1 Hz, and a window for each pair of the odds of AF and of flutter."""
    beats = np.zeros(10 * len(odds), BEAT)
    beats["sample"], beats["rr_samples"] = np.arange(len(beats)), 1
    return beats, np.array([(10 * k, 10 * k + 10, 0.25, *own) for k, own in enumerate(odds)], ATRIAL_WINDOW)


@pytest.mark.parametrize(("windows", "kinds"), [(2, ["af"]), (5, ["af", "flutter", "af"])])
def test_flutter_too_short_for_an_episode_does_not_break_the_fibrillation(windows, kinds):
    beats, measured = made([(9, 0)] * 5 + [(0, 9)] * windows + [(9, 0)] * 5)
    episodes = atrial_episodes(beats, np.ones(len(beats), bool), measured, 0, len(beats), 1, 30)
    assert [episode.kind for episode in episodes] == kinds


def test_fibrillation_goes_on_through_paced_beats_but_they_alone_are_none():
    beats, windows = made([(-8, -8)] * 12 + [(5, 0), (5, 0), (-8, -8), (5, 0), (5, 0)] + [(-8, -8)] * 12)
    paced = np.repeat(windows["af_odds"] < 0, 10).astype(np.float32)
    in_af = in_af_or_flutter(beats["sample"], np.full(len(beats), -1, np.float32), 1 - paced, paced, windows)
    assert np.flatnonzero(in_af).tolist() == list(range(120, 170))
