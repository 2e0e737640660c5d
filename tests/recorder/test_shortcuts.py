"""The live analysis leaves work out, but finds the same things at the same moments."""

import numpy as np

from holter.analysis import live
from holter.dsp.pipeline import Pipeline
from holter.model.thresholds import Thresholds
from holter.recorder.alerts import AlertTracker
from holter.sources.demo.source import DemoSource


def test_a_frugal_pipeline_finds_each_thing_in_the_same_push():
    patient = DemoSource(1000, 2, rhythm="paced_ventricular")
    counts = patient.read(26_000).counts
    counts[9000:9500] = -32768
    eager, frugal = (Pipeline(patient.info, with_shapes=True, frugal=each) for each in (False, True))
    skipped = 0
    for block in np.split(counts, range(97, len(counts), 97)):
        expected, output = eager.push(block), frugal.push(block)
        for part in ("filtered", "beats", "spikes", "steps", "atrial", "p_waves"):
            assert getattr(output, part).tobytes() == getattr(expected, part).tobytes()
        assert (output.filtered_start, output.episodes) == (expected.filtered_start, expected.episodes)
        skipped += output.only_filtered
    assert skipped > 180  # of 269


def test_most_beats_in_af_are_not_classified_and_no_label_or_alert_shows_it(monkeypatch):
    patient = DemoSource(250, 2, rhythm="af")
    pipeline, calls, label_beats = Pipeline(patient.info, False, with_shapes=True), [], live.label_beats
    outputs = [pipeline.push(patient.read(count).counts) for count in (50 * 250, *[128] * 40)]
    monkeypatch.setattr(live, "label_beats", lambda *given: calls.append(1) or label_beats(*given))

    def watch():
        rhythm, tracker, seen = live.LiveRhythm(Thresholds(af_min_s=15)), AlertTracker(250), []
        calls.clear()
        for output in (rhythm.push(each, 250) for each in outputs):
            seen.append((output.beats["label"].tolist(), tracker.update(output.current, output.samples)))
        return seen, len(calls), tracker.showing(output.samples)

    seen, classified, showing = watch()
    monkeypatch.setattr(live.LiveRhythm, "_af_going_on", lambda *_: [])
    expected, always, _ = watch()
    assert seen == expected and [alert.kind for alert in showing] == ["af"]
    assert classified < always / 2
