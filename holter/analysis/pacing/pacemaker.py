"""The pacemaker of a whole input: the chambers that it paced, its lower rate and its failures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.analysis.pacing.cycles import read_cycles
from holter.analysis.pacing.failures import failures
from holter.dsp.pacing.spikes import LOWEST_RATE_HZ
from holter.model.beats import Spikes
from holter.model.episodes import Episode
from holter.model.packed_beats import AnyBeats
from holter.model.stream import Channel

MODES = ("atrial", "ventricular", "dual")
FAILURES = {
    "pace_no_beat": "failures_to_capture",
    "pace_no_sense": "failures_to_sense",
    "pace_no_output": "failures_to_pace",
}
_STRAY_SHARE = 0.01  # of the beats may look paced by their shape, and not be


def why_blind(channels: Sequence[Channel], nominal_rate_hz: float) -> str:
    if nominal_rate_hz < LOWEST_RATE_HZ:
        return "pacing spikes cannot be told at a sample rate under 1 kHz"
    in_mv = any(channel.unit == "mV" for channel in channels)
    return "" if in_mv else "pacing spikes cannot be told in leads with no unit"


class Pacemaker:
    """`why_blind` says why no spikes were sought, if none were."""

    def __init__(self, beats: AnyBeats, spikes: Spikes, rate_hz: float, why_blind: str = "") -> None:
        self._beats, self._rate_hz = beats, rate_hz
        self._cycles = cycles = read_cycles(beats, spikes, rate_hz)
        self.is_seen = cycles.show_a_pacemaker
        self._lower_s = cycles.lower_interval_s
        ventricle = (beats["label"] == "P") & self.is_seen
        atrium = np.zeros(len(beats) + 1, np.bool_)  # the last stands for no beat
        atrium[cycles.beat[cycles.paces_atrium]] = self.is_seen
        atrium = atrium[:-1]
        flags = (atrium & ~ventricle, ventricle & ~atrium, atrium & ventricle)
        self.paced = dict(zip(MODES, flags, strict=True))  # for each mode, which beats
        self._why_unknown = why_blind
        if (
            not why_blind
            and not self.is_seen
            and np.count_nonzero(beats["label"] == "P") > _STRAY_SHARE * len(beats)
        ):
            self._why_unknown = "some beats look paced, but too few pacing spikes were found"

    def failures(self, others: Sequence[Episode], stop: int) -> list[Episode]:
        if not self.is_seen:
            return []
        return failures(self._cycles, self._beats, others, stop, self._rate_hz, self._lower_s)

    def figures(
        self, rows: slice | NDArray[np.bool_], episodes: Sequence[Episode]
    ) -> tuple[dict[str, Any], dict[str, str]]:
        """Those of summary.json for these rows of the beats and these episodes, and why any is null."""
        figures: dict[str, Any] = {
            **{
                f"{mode}_percent": round(100 * float(own.mean()), 3) if len(own := flags[rows]) else None
                for mode, flags in self.paced.items()
            },
            "lower_rate_bpm": round(60 / self._lower_s, 1) if self._lower_s else None,
            **{name: sum(e.kind == kind for e in episodes) for kind, name in FAILURES.items()},
        }
        if self._why_unknown:
            return dict.fromkeys(figures), {"pacing": self._why_unknown}
        if self.is_seen and not self._lower_s:
            figures["failures_to_pace"] = None
        no_rate = "the pacemaker never ran steadily" if self.is_seen else "no pacing was found"
        return figures, {
            f"pacing.{name}": "no beat was found" if name.endswith("_percent") else no_rate
            for name, value in figures.items()
            if value is None
        }
