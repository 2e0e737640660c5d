"""Applies the rules to the labelled beats and the episodes. See docs/internals/ventricular.md."""

from collections.abc import Sequence

import numpy as np

from holter.analysis.episodes.ectopy import groups
from holter.analysis.labels.classify import template_numbers
from holter.analysis.ventricular import conducted, fibrillation, noise, tachycardia
from holter.analysis.ventricular.evidence import Evidence
from holter.analysis.ventricular.steps import Flags
from holter.model import spans
from holter.model.beats import ABSENT
from holter.model.episodes import Episode, is_unreadable
from holter.model.packed_beats import AnyBeats, SomeBeats, inserted
from holter.model.thresholds import ENDS_RHYTHM_S, FEWEST_IN_RUN

_VT_EDGE_S = 1.5  # the beat detector needs this long to find its feet again


def with_ventricular_rules(
    beats: SomeBeats, in_af: Flags, episodes: Sequence[Episode], evidence: Evidence, rate_hz: float
) -> tuple[SomeBeats, Flags, tuple[Episode, ...]]:
    """Changes `beats`, and may add to them. Of the pipeline's episodes, `vf` and `noise` are replaced."""
    if not len(evidence.steps):
        return beats, in_af, tuple(episodes)
    times, labels, before = beats["sample"], beats["label"], beats["label"].copy()
    others: list[Episode] = [episode for episode in episodes if episode.kind not in ("vf", "noise")]
    proposed_vf, unread = (spans.merged(e for e in episodes if e.kind == kind) for kind in ("vf", "noise"))
    monomorphic = fibrillation.monomorphic(proposed_vf, times, evidence, rate_hz)
    vf = fibrillation.trimmed(spans.without(proposed_vf, monomorphic), times, evidence, rate_hz)
    freed = spans.without(proposed_vf, vf)
    labels[spans.inside(freed, times)] = "N"
    labels[spans.inside(monomorphic, times) & ~tachycardia.is_own(evidence.comparisons)] = "V"
    closed = spans.union(vf, spans.merged(filter(is_unreadable, others)))

    labels[conducted.own_beats(beats, evidence, _v_runs(beats, rate_hz), rate_hz)] = "N"
    vt = tachycardia.oscillations(beats, evidence, closed, rate_hz)
    labels[tachycardia.ventricular_beats(beats, evidence, vt, rate_hz) & ~spans.inside(vf, times)] = "V"
    labels[conducted.after_vt(before, labels)] = "N"
    _restore_intervals(beats, spans.union(vt, freed))
    runs = spans.union(vt, _v_runs(beats, rate_hz))
    artefacts = noise.artefacts(runs, times, evidence)
    vt, runs = spans.without(vt, artefacts), spans.without(runs, artefacts)

    lulls = spans.without(fibrillation.lulls(vf, times, evidence), spans.union(closed, runs))
    added_vf = spans.union(lulls, fibrillation.flutter(vt, vf, times, evidence, rate_hz))
    vt, vf, closed = spans.without(vt, added_vf), spans.union(vf, added_vf), spans.union(closed, added_vf)

    taken = spans.union(closed, runs)
    noisy = spans.without(spans.union(artefacts, noise.unreadable(times, evidence, taken, rate_hz)), taken)
    labels[spans.inside(spans.union(noisy, added_vf), times)] = "Q"
    around_vt = vt + np.array([-1, 1]) * round(_VT_EDGE_S * rate_hz)
    arrests = noise.quiet_after(spans.union(vf, vt), evidence.steps, rate_hz)
    noisy = spans.union(noisy, spans.without(unread, spans.union(proposed_vf, added_vf, around_vt, arrests)))
    hidden = spans.union(noisy, runs)
    ends_af = spans.union(added_vf, hidden[np.diff(hidden)[:, 0] >= ENDS_RHYTHM_S * rate_hz])
    in_af = in_af & ~spans.inside(ends_af, times)

    is_changed = (labels != before).any()
    if len(missed := tachycardia.missed_beats(times, evidence, vt, rate_hz)):
        places = np.searchsorted(times, missed["sample"])
        del times, labels, before  # or the old columns would stay beside the new
        beats = inserted(beats, places, missed)
        in_af = np.insert(in_af, places, np.append(in_af, False)[places])
        _restore_intervals(beats, vt)
    if is_changed or len(missed):
        beats["template"][:] = template_numbers(
            np.maximum(beats["template"], 0, dtype=np.int64), beats["label"]
        )
    beats["rr_samples"][spans.touched(spans.union(closed, noisy), beats["sample"])] = ABSENT
    named: list[Episode] = [
        Episode(kind, *span) for kind, found in (("vf", vf), ("noise", noisy)) for span in found.tolist()
    ]
    return beats, in_af, (*others, *named)


def _v_runs(beats: AnyBeats, rate_hz: float) -> spans.Spans:
    _, found = groups(beats, "V", rate_hz)
    return spans.as_spans((run.start, run.stop + 1) for run in found if run.beats >= FEWEST_IN_RUN)


def _restore_intervals(beats: AnyBeats, readable: spans.Spans) -> None:
    """Measures them again where they were withheld as VF or noise, or where beats were added."""
    inside = spans.inside(readable, beats["sample"])
    again = 1 + np.flatnonzero(inside[1:] | inside[:-1])
    beats["rr_samples"][again] = beats["sample"][again] - beats["sample"][again - 1]
