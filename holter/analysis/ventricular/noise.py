"""Finds where a reader could not tell the rhythm, and the runs of V that are only noise."""

from bisect import bisect_left, bisect_right

import numpy as np

from holter.analysis.ventricular.evidence import Evidence, repeats
from holter.analysis.ventricular.steps import index_at, stretches, with_any
from holter.model import spans
from holter.model.beats import RhythmSteps, Samples
from holter.model.chunks import by_chunks

_SURE, _POSSIBLE, _FEWEST_STEPS = 0.7, 0.35, 4
_LOWEST_HEIGHT = 0.35  # of the usual one: less may be asystole
_SOON_S = 10.0
_CLEAR = 0.1  # a beat this near to the shape of the one before can be read
_NEAR_STEPS, _SOME_NOISE = 4, 0.02
_ALIKE, _REGULAR = 0.35, 0.8
_CERTAIN, _FEWEST_CERTAIN = 0.9, 5
_FEWEST_SHAPELESS, _SOME_DOUBT = 15, 0.1
_WAIT_S, _QRS_REACH_S, _TALL, _DOUBT = 2.0, 0.1, 0.5, 0.3
_FEWEST_LOW = 2  # steps that show asystole


def unreadable(times: Samples, evidence: Evidence, named: spans.Spans, rate_hz: float) -> spans.Spans:
    """`named` holds the ventricular rhythms, and what is unreadable for another reason."""
    steps = evidence.steps
    noise = np.where(steps["height"] > _LOWEST_HEIGHT, steps["noise"], 0)
    noise[with_any(steps, times, evidence.comparisons["from_previous"] < _CLEAR)] = 0
    # Tall waves without a beat that are neither VT nor VF are still no pause.
    waves = (steps["vf"] + steps["vt"] > _SURE) & (steps["height"] > _LOWEST_HEIGHT)
    waves[with_any(steps, times, np.ones(len(times), np.bool_))] = False
    swamped = stretches(steps, noise > _POSSIBLE, noise > _SURE, _FEWEST_STEPS)
    del noise
    doubted = _shapeless(times, evidence, named), _restless(times, steps, named, rate_hz)
    return spans.union(swamped, stretches(steps, waves, waves, 2), *doubted)


def _shapeless(times: Samples, evidence: Evidence, named: spans.Spans) -> spans.Spans:
    """Where for long no beat is like the last or like the reference, and the network doubts them too."""
    steps = evidence.steps
    is_shapeless = (steps["height"] > _LOWEST_HEIGHT) & ~spans.inside(named, steps["start"])
    is_shapeless[with_any(steps, times, repeats(evidence.comparisons))] = False
    doubt = steps["noise"] + steps["vf"]
    return spans.as_spans(
        (steps["start"][first], steps["stop"][stop - 1])
        for first, stop in spans.runs(is_shapeless)
        if stop - first >= _FEWEST_SHAPELESS and doubt[first:stop].mean() > _SOME_DOUBT
    )


def _restless(times: Samples, steps: RhythmSteps, named: spans.Spans, rate_hz: float) -> spans.Spans:
    """The long waits for a beat in which the signal never settles: a beat could hide there."""
    found, reach = [], round(_QRS_REACH_S * rate_hz)
    edges = np.append(times, steps["stop"][-1] + reach)
    long = np.flatnonzero(
        by_chunks(lambda rows: edges[1:][rows] - edges[rows] >= _WAIT_S * rate_hz, len(times))
    )
    waits = np.column_stack((edges[long] + reach, edges[long + 1] - reach))
    for start, stop in spans.without(waits, named).tolist():
        own = steps[bisect_left(steps["start"], start) : bisect_right(steps["stop"], stop)]
        # Just after VT or VF asystole is likely, and the network still sees the rhythm or the shock.
        follows = start in named[:, 1]
        doubt = own["noise"] if follows else own["noise"] + own["vf"] + own["vt"]
        if (
            len(own)
            and stop - start + 2 * reach >= _WAIT_S * rate_hz
            and np.count_nonzero(own["height"] <= _LOWEST_HEIGHT) < _FEWEST_LOW
            and own["height"].mean() > _TALL
            and doubt.mean() > (_SURE if follows else _DOUBT)
        ):
            found.append((start, stop))
    return spans.as_spans(found)


def quiet_after(ventricular: spans.Spans, steps: RhythmSteps, rate_hz: float) -> spans.Spans:
    """Low signal that follows VT or VF is asystole, though the beat detector takes it for noise."""
    if not len(ventricular):
        return ventricular
    is_low = steps["height"] <= _LOWEST_HEIGHT
    low = stretches(steps, is_low, is_low, _FEWEST_LOW)
    since = low[:, 0] - ventricular[np.searchsorted(ventricular[:, 0], low[:, 0]) - 1, 1]
    return low.compress(np.abs(since) < _SOON_S * rate_hz, axis=0)


def artefacts(runs: spans.Spans, times: Samples, evidence: Evidence) -> spans.Spans:
    """The runs whose complexes do not repeat, with noise nearby. A real one repeats, or has clean sides."""
    steps, is_artefact = evidence.steps, []
    for (first, stop), (begin, end) in zip(np.searchsorted(times, runs), index_at(steps, runs), strict=True):
        own, changes = steps[begin : end + 1], evidence.comparisons["from_previous"][first + 1 : stop]
        is_artefact.append(
            steps["noise"][max(begin - _NEAR_STEPS, 0) : end + _NEAR_STEPS + 1].mean() > _SOME_NOISE
            and not (len(changes) and np.median(changes) < _ALIKE)
            and own["regularity"].max() < _REGULAR
            and np.count_nonzero(own["vf"] + own["vt"] > _CERTAIN) < _FEWEST_CERTAIN
        )
    return runs[np.array(is_artefact, np.bool_)]
