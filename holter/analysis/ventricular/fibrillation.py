"""Takes out of VF the stretches in which the patient's own complexes go on at a steady rate."""

import numpy as np

from holter.analysis.ventricular.evidence import Evidence
from holter.analysis.ventricular.steps import Flags
from holter.model import spans
from holter.model.beats import Samples

_OWN, _FEWEST_BEATS = 0.2, 5
_SHORTEST_RR_S, _LONGEST_RR_S = 0.4, 1.0
_SHORTEST_VF_S = 2.0


def trimmed(vf: spans.Spans, times: Samples, evidence: Evidence, rate_hz: float) -> spans.Spans:
    """A very wide complex with a large T wave looks like flutter to the network."""
    if not len(vf):
        return vf
    rr_s = np.diff(times) / rate_hz
    is_own: Flags = evidence.comparisons["from_reference"] < _OWN
    reach = round(_SHORTEST_RR_S * rate_hz)
    organised = spans.as_spans(
        (times[first] - reach, times[stop - 1] + reach)
        for first, stop in spans.runs(is_own, (rr_s < _SHORTEST_RR_S) | (rr_s > _LONGEST_RR_S))
        if stop - first >= _FEWEST_BEATS
    )
    left = spans.without(vf, organised)
    return left[np.diff(left)[:, 0] >= _SHORTEST_VF_S * rate_hz]
