"""Heart-rate variability. docs/internals/hrv.md gives each method and its source."""

from holter.analysis.hrv.intervals import Intervals, from_beats, from_rr
from holter.analysis.hrv.measures import Hrv, measure, why_withheld

__all__ = ["Hrv", "Intervals", "from_beats", "from_rr", "measure", "why_withheld"]
