"""Tells swapped limb electrodes from average beats. See docs/internals/lead-reversal.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.model.beats import Averages
from holter.model.channels import standard_leads
from holter.model.stream import Channel

_CLEAR_P_MV = 0.025  # a P wave of this height casts a whole vote
_LEAST_VOTES = 0.8
_FLAT = 0.06  # of lead I's height
_LEAST_LIVE_MV, _LEAST_QRS_MV = 0.001, 0.1
_STRETCH, _LEAST_SHARE = 60, 2 / 3  # windows (half an hour), and how many of them must agree

Doubles = NDArray[np.float64]


class Swap(NamedTuple):
    electrodes: tuple[str, str]
    sign: str  # what shows it
    start: int  # of the first window that does


def can_tell(channels: Sequence[Channel]) -> bool:
    return "i" in _calibrated_leads(channels)


def swapped_electrodes(averages: Averages, channels: Sequence[Channel]) -> Swap | None:
    """The swap that holds through most of the averages, or of any half hour of them."""
    if not len(averages) or not can_tell(channels):
        return None
    leads = _calibrated_leads(channels)
    qrs = {name: averages["outline"][:, column].astype(float) for name, column in leads.items()}
    p = {name: averages["p_height"][:, column].astype(float) for name, column in leads.items()}
    stretch = np.ones(min(_STRETCH, len(averages)))
    for electrodes, sign, shown in _signs(qrs, p):
        agreeing = np.flatnonzero(np.convolve(shown, stretch, "valid") >= _LEAST_SHARE * len(stretch))
        if len(agreeing):
            return Swap(electrodes, sign, int(averages["start"][agreeing[0] + shown[agreeing[0] :].argmax()]))
    return None


def _calibrated_leads(channels: Sequence[Channel]) -> dict[str, int]:
    return {
        name: column for name, column in standard_leads(channels).items() if channels[column].unit == "mV"
    }


def _signs(
    qrs: dict[str, Doubles], p: dict[str, Doubles]
) -> list[tuple[tuple[str, str], str, NDArray[np.bool_]]]:
    """Each swap and the windows that show it. The last one's sign may come with any of the others."""
    missing = np.full_like(qrs["i"], np.nan)
    one, two = qrs["i"], qrs.get("ii", missing)
    p_one, p_two = p["i"], p.get("ii", missing[:, 0])
    three, p_three = qrs.get("iii", two - one), p.get("iii", p_two - p_one)
    chest = qrs.get("v6", qrs.get("v5", missing))  # the limb electrodes' order does not change it
    leg = _is_inverted(two, p_two, chest) & (_polarity(three) + _p_vote(p_three) < 0)
    # Left axis deviation inverts II and III too, but not the P wave, and leaves I upright.
    leg &= (_p_vote(p_two) < -0.5) & (_likeness(one, chest) < 0.9) | (_likeness(one, chest) < 0)
    return [
        (("right arm", "right leg"), "lead II is nearly flat", _is_flat(two, one)),
        (("left arm", "right leg"), "lead III is nearly flat", _is_flat(three, one)),
        (("right arm", "left leg"), "leads II and III are inverted", leg),
        (("right arm", "left arm"), "lead I is inverted", _is_inverted(one, p_one, chest)),
    ]


def _is_inverted(qrs: Doubles, p_mv: Doubles, chest: Doubles) -> NDArray[np.bool_]:
    """No sign is enough alone. A lead that is inverted along with V6 is so by the heart's own position."""
    likeness, polarity, p_vote = _likeness(qrs, chest), _polarity(qrs), _p_vote(p_mv)
    with_chest = (likeness < 0) & (likeness + polarity / 2 + p_vote <= -_LEAST_VOTES)
    without = (p_vote < -0.5) & (polarity < -0.3)
    return np.where(_height(chest) >= _LEAST_QRS_MV, with_chest, without) & (
        _height(qrs) >= _LEAST_QRS_MV / 2
    )


def _is_flat(qrs: Doubles, beside: Doubles) -> NDArray[np.bool_]:
    """The legs differ a little. A lead with nothing at all in it is clipped or unused."""
    height = _height(qrs)
    return (height >= _LEAST_LIVE_MV) & (height < _FLAT * _height(beside))


def _height(qrs: Doubles) -> Doubles:
    return np.asarray(qrs.max(axis=1).clip(min=0) - qrs.min(axis=1).clip(max=0))


def _polarity(qrs: Doubles) -> Doubles:
    """From -1 for a complex that is wholly negative to 1."""
    return np.asarray(qrs.sum(axis=1) / (np.abs(qrs).sum(axis=1) + 1e-9))


def _likeness(qrs: Doubles, other: Doubles) -> Doubles:
    """From -1 for a mirror image to 1, and 0 if a lead is missing."""
    sizes = np.linalg.norm(qrs, axis=1) * np.linalg.norm(other, axis=1)
    return np.asarray(np.nan_to_num((qrs * other).sum(axis=1) / (sizes + 1e-9)))


def _p_vote(p_mv: Doubles) -> Doubles:
    return np.asarray(np.nan_to_num(p_mv / _CLEAR_P_MV).clip(-1, 1))
