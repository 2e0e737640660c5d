"""A pacemaker's failures as they happen, by the rules of `holter analyze` on the last minute."""

import numpy as np

from holter.analysis.pacing.cycles import read_cycles
from holter.analysis.pacing.failures import failures
from holter.model.beats import BEAT, SPIKE, PipelineOutput
from holter.model.episodes import Episode, is_unreadable

_KEPT_S = 60.0
_EDGE_S = 5.0  # at the start of what is kept, a spike may have lost its beat or its neighbours
_EVERY_S = 1.0
_LAG_S = 5.0  # noise, VT and VF, which excuse a spike, take a while to be told


class LivePacing:
    def __init__(self) -> None:
        self._beats, self._spikes = np.empty(0, BEAT), np.empty(0, SPIKE)
        self._others: dict[tuple[str, int, bool], Episode] = {}
        self._is_seen, self._lower_s, self._judged_at = False, 0.0, 0

    def push(self, output: PipelineOutput, rate_hz: float) -> list[Episode]:
        """The recent failures. `output` has its labels and the episodes of its rhythm."""
        for each in (*output.current, *output.episodes):  # one in progress comes again, and longer
            self._others[each.kind, each.start, is_unreadable(each)] = each
        if len(output.beats):
            self._beats = np.concatenate((self._beats, output.beats))
        if len(output.spikes):
            self._spikes = np.concatenate((self._spikes, output.spikes))
        until = max(
            [output.readable_until, *self._beats["sample"][-1:].tolist(), *self._spikes["pace"][-1:].tolist()]
        )
        if until - self._judged_at < _EVERY_S * rate_hz:
            return []
        self._judged_at, since = until, until - _KEPT_S * rate_hz
        self._beats = self._beats[max(0, int(np.searchsorted(self._beats["sample"], since)) - 1) :]
        self._spikes = self._spikes[self._spikes["pace"] >= since]
        self._others = {key: each for key, each in self._others.items() if each.stop >= since}
        if not (self._is_seen or len(self._spikes)):
            return []
        cycles = read_cycles(self._beats, self._spikes, rate_hz)
        self._is_seen |= cycles.show_a_pacemaker
        self._lower_s = max(self._lower_s, cycles.lower_interval_s or 0)
        if not self._is_seen:
            return []
        stop = until - round(_LAG_S * rate_hz)
        found = failures(cycles, self._beats, list(self._others.values()), stop, rate_hz, self._lower_s)
        return [each for each in found if each.start < stop and each.stop > since + _EDGE_S * rate_hz]
