"""What a reviewer ruled about a stretch: that an episode is false, or that the stretch is another rhythm."""

from typing import NamedTuple

from holter.model.episodes import Episode

NORMAL, PACED = "normal", "paced"
# At any moment the atria and the AV node are in only one of these.
SUPRAVENTRICULAR = ("af", "flutter", "av_block_2", "av_block_3", "junctional", "atrial_bigeminy")
PATTERNS = ("bigeminy", "trigeminy")
RUN_LABELS = {"vt": "V", "slow_v_run": "V", "svt": "S", "slow_s_run": "S"}
MEASURED = ("st",)  # no rhythms: their ends can be moved, but nothing else can be called one
# What a stretch can be called.
CALLS = (NORMAL, "noise", *SUPRAVENTRICULAR, *RUN_LABELS, "vf", "pause", *PATTERNS, PACED, *MEASURED)


class Rejection(NamedTuple):
    episode: Episode


class Call(NamedTuple):
    kind: str  # of CALLS
    start: int
    stop: int
    replaces: Episode | None = None  # the episode that was renamed, or whose ends were moved


Ruling = Rejection | Call


def is_about_st(ruling: Ruling) -> bool:
    """ST shifts are sought once the rhythm is settled, so these come last."""
    episode = ruling.episode if isinstance(ruling, Rejection) else ruling.replaces
    return episode is not None and episode.kind == "st"


def is_same(episode: Episode, named: Episode) -> bool:
    """Found again, its ends may have moved. One that has grown to over twice the length is another.

    An edit keeps only the detail of an ST shift, which begins with its lead. Without one, it means any lead.
    """
    is_in_lead = episode.kind != "st" or named.detail.rpartition(":")[0] in ("", episode.lead)
    return named.kind == episode.kind and lies_mostly_in(episode, named) and is_in_lead


def lies_mostly_in(stretch: Episode | Call, other: Episode | Call) -> bool:
    shared = min(stretch.stop, other.stop) - max(stretch.start, other.start)
    return 2 * shared >= stretch.stop - stretch.start
