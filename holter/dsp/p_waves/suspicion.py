"""Says which windows may hold a blocked P wave. Reading them all would add a quarter to the analysis."""

import numpy as np

from holter.dsp.p_waves.residue import RATE_HZ, REACH, STEP
from holter.dsp.waves.network import Indices
from holter.jit import kernel
from holter.model.stream import Floats

_SLOW_RR, _PAUSE, _SHORTEST_DROP = 1.05 * RATE_HZ, 1.9 * RATE_HZ, 0.72 * RATE_HZ
_STEADY = 0.12
_LONGER = 1.35  # the interval of a dropped beat against those beside it, at the least
_SAME_WIDTH, _SAME_PR = round(0.03 * RATE_HZ), round(0.03 * RATE_HZ)
_PAST_T = round(0.42 * RATE_HZ)
_LIKE_P, _LIKE_P_ON_T = 0.5, 0.7
_SPAN = 3  # smooth samples to each side of a slope


@kernel
def _likeness_near(rows: Floats, p: int, place: int, reach: int) -> float:
    """The best near `place` to the one P wave at `p`, in the lead that gives the best."""
    best, usual = 0.0, np.empty(2 * REACH + 1, np.float32)
    near = np.empty(len(usual) + 2 * reach, np.float32)
    for row in rows:
        level = energy = np.float32(0)
        for k in range(len(usual)):
            usual[k] = row[STEP * (p - REACH + k) + _SPAN] - row[STEP * (p - REACH + k) - _SPAN]
            level += usual[k] / np.float32(len(usual))
        for k in range(len(usual)):
            usual[k] -= level
            energy += usual[k] * usual[k]
        for k in range(len(near)):
            at = STEP * (place - reach - REACH + k)
            near[k] = row[at + _SPAN] - row[at - _SPAN]
        for shift in range(2 * reach + 1):
            both = own = total = np.float32(0)
            for k in range(len(usual)):
                value = near[shift + k]
                both, own, total = both + value * usual[k], own + value * value, total + value
            likeness = float(2 * both / (own - total * total / len(usual) + energy + 1e-6))
            best = likeness if likeness > best else best
    return best


@kernel
def _is_plain(rows: Floats, beats: Indices, beat: int) -> bool:
    """Whether the interval before this beat is sinus rhythm, with no P wave at its half or its last third."""
    first, last = beats[beat - 1, 0], beats[beat, 0]
    if min(first, last) < 0 or abs(beats[beat, 1] - last - beats[beat - 1, 1] + first) > _SAME_PR:
        return False
    for place in ((first + last) // 2, (first + 2 * last) // 3):
        least = _LIKE_P if place - beats[beat - 1, 1] > _PAST_T else _LIKE_P_ON_T
        if _likeness_near(rows, last, place, (last - first) // 24) > least:
            return False
    return True


@kernel
def suspicion(rows: Floats, beats: Indices, first: int, had_p: bool) -> tuple[bool, bool]:
    """Whether the beats are mostly slow, and whether to read the window. It begins at slope `first`."""
    stop, rr = rows.shape[1] // STEP, np.empty(len(beats) + 1, np.int64)
    slow = steady = doubtful = marked = 0
    is_due = may_drop = False
    for beat in range(len(rr)):  # the first and the last are cut by the window's edges
        rr[beat] = (beats[beat, 1] if beat < len(beats) else stop) - (beats[beat - 1, 1] if beat else first)
        slow, is_due = slow + rr[beat] * (rr[beat] > _SLOW_RR), is_due or rr[beat] > _PAUSE
    for beat in range(1, len(beats)):
        own, before, after = rr[beat], rr[beat - 1], rr[beat + 1]
        goes_on = abs(after - own) < _STEADY * own
        if own > _SLOW_RR and goes_on and not is_due:
            steady, doubtful = steady + 1, doubtful + (not _is_plain(rows, beats, beat))
        wider = beats[beat - 1, 2] - beats[beat - 1, 1] - beats[beat, 2] + beats[beat, 1]
        if beat > 1 and own > max(_SHORTEST_DROP, _LONGER * before) and wider <= _SAME_WIDTH:
            may_drop |= own > _LONGER * after or (goes_on and own > _LONGER**2 * before)
        marked += beats[beat, 0] >= 0
    is_due |= may_drop and (had_p or marked > len(beats) // 8)
    return 2 * slow > stop - first, is_due or doubtful >= max(2, steady / 2)
