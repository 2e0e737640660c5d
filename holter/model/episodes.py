"""Episodes, and the one table of their kinds.

A new kind takes an entry in KINDS, and a rule in holter/analysis/episodes/ that makes it. The report, the
review page, the live alerts and the exports all read this table.
"""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from holter.model.findings import Severity

FLAT = "flat: "  # begins the detail of a lead_off episode that was found in the samples, and not sensed
ALL_LEADS = f"{FLAT}all leads"  # the detail of a lead_off episode in which nothing can be read
DEVICE_ALL_LEADS = "device: all leads"  # the same, as the device reported it: the samples are not analysed
BLOCK_KINDS = ("av_block_2", "av_block_3")
AV_BLOCK, STANDSTILL, SINUS_PAUSE = "AV block", "ventricular standstill", "sinus pause"  # causes


def _number() -> Any:
    """The detail says the same, and an episode that is read from a file has only that."""
    return field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Episode:
    """A stretch of one kind, from sample `start` up to sample `stop`.

    `detail` is for people. Holter's own rules read the figures after it, which are None where the kind
    has none. Those are not public, as they do not survive saving.
    """

    kind: str
    start: int
    stop: int
    detail: str = ""
    beats: int | None = _number()  # in a run; the ectopic ones in a pattern
    rate_bpm: float | None = _number()  # the mean
    extreme_bpm: float | None = _number()  # of a bradycardia or tachycardia
    lead: str | None = _number()  # of an ST shift
    shift_uv: float | None = _number()  # its peak; negative for a depression
    atrial_bpm: float | None = _number()  # the rate of the P waves in AV block, or of flutter waves
    block_type: str | None = _number()  # Wenckebach, Mobitz II, or a ratio such as 2:1
    cause: str | None = _number()  # of a pause, where the P waves show it
    conduction: str | None = _number()  # of flutter: "2:1" and so on, or "variable"

    def __dir__(self) -> list[str]:
        return ["kind", "start", "stop", "detail"]


class Alert(NamedTuple):
    text: str
    rank: int  # among alerts of one severity, the banner shows the lowest first
    each: bool = False  # every episode alerts, even one that follows the last closely
    late_s: float = 0  # how much longer than a beat it may take to be found


class Kind(NamedTuple):
    title: str  # in the report
    short_title: str  # on the review page
    edf: str  # the text of its EDF+ annotation
    lane: str  # its row in the review page's trend
    colour: str
    severity: Severity | None = None  # of its finding, if it has one; a rule may regrade it
    band: str = ""  # its row in the report's trend, if any
    wfdb: tuple[str, ...] = ()  # WFDB's rhythm marks for it; the first is the one that is written
    alert: Alert | None = None
    strips: int = 1  # how many the report prints
    worst: Literal["longest", "most beats", "fastest", "largest"] = "longest"
    is_run: bool = False  # of ectopic beats, which lose their labels if a reviewer rejects it
    is_fact: bool = False  # about the recording and not the heart, so a reviewer cannot reject it


# The gravest first.
# fmt: off
KINDS = {
    "vf": Kind(
        "Ventricular flutter or fibrillation", "VF", "Ventricular fibrillation", "V runs", "#6d0000",
        "critical", band="VT or VF", wfdb=("(VF", "(VFL"), alert=Alert("Ventricular fibrillation", 1),
        strips=3,
    ),
    "vt": Kind(
        "Ventricular tachycardia", "VT", "Ventricular tachycardia", "V runs", "#c62828", "major",
        band="VT or VF", wfdb=("(VT",), alert=Alert("Ventricular tachycardia", 3, each=True), strips=3,
        worst="most beats", is_run=True,
    ),
    "slow_v_run": Kind(
        "Slow ventricular run", "Slow V run", "Episode slow_v_run", "V runs", "#d9665b", "minor",
        alert=Alert("Ventricular run", 4, each=True), worst="most beats", is_run=True,
    ),
    "pause": Kind(
        "Pause", "Pause", "Pause", "Pause", "#111111", "minor", band="Pause",
        alert=Alert("Pause", 2, each=True), strips=3,
    ),
    "av_block_3": Kind(
        "Complete AV block", "3° block", "Complete AV block", "Block", "#4a148c", "critical", band="AV block",
        wfdb=("(B3",), alert=Alert("Complete AV block", 4, late_s=18), strips=2,
    ),
    "av_block_2": Kind(
        "Second-degree AV block", "2° block", "Second-degree AV block", "Block", "#7e57c2", "major",
        band="AV block", wfdb=("(BII",), alert=Alert("Second-degree AV block", 4, late_s=18), strips=2,
    ),
    "pace_no_beat": Kind(
        "Pacemaker: failure to capture", "No capture", "Episode pace_no_beat", "Pacing", "#795548",
        "major", band="Pacing fault", alert=Alert("Pacemaker: no capture", 4), strips=2,
    ),
    "pace_no_output": Kind(
        "Pacemaker: failure to pace", "No pacing", "Pacemaker failure to pace", "Pacing", "#4e342e", "major",
        band="Pacing fault", alert=Alert("Pacemaker: no output", 4), strips=2,
    ),
    "pace_no_sense": Kind(
        "Pacemaker: failure to sense", "No sensing", "Pacemaker failure to sense", "Pacing", "#a1887f",
        "major", band="Pacing fault", alert=Alert("Pacemaker: no sensing", 6), worst="most beats",
    ),
    "af": Kind(
        "Atrial fibrillation", "AF", "Atrial fibrillation", "AF", "#8e24aa", "major", band="AF",
        wfdb=("(AFIB", "(AF"), alert=Alert("Atrial fibrillation", 7), strips=2,
    ),
    "flutter": Kind(
        "Atrial flutter", "Flutter", "Atrial flutter", "AF", "#c2185b", "major", band="Flutter",
        wfdb=("(AFL",), alert=Alert("Atrial flutter", 7), strips=2,
    ),
    "svt": Kind(
        "Supraventricular tachycardia", "SVT", "Supraventricular tachycardia", "S runs", "#1565c0", "minor",
        band="SVT", wfdb=("(SVTA",), strips=2, worst="most beats", is_run=True,
    ),
    "slow_s_run": Kind(
        "Slow supraventricular run", "Slow S run", "Episode slow_s_run", "S runs", "#64a0e0",
        worst="most beats", is_run=True,
    ),
    "junctional": Kind(  # only a reviewer tells this and the next
        "Junctional rhythm", "Junctional", "Junctional rhythm", "S runs", "#00695c", "minor",
        band="Junctional", wfdb=("(NOD",),
    ),
    "atrial_bigeminy": Kind(
        "Atrial bigeminy", "A bigeminy", "Atrial bigeminy", "Pattern", "#5c6bc0", "info", wfdb=("(AB",),
    ),
    "bradycardia": Kind(
        "Bradycardia", "Bradycardia", "Bradycardia", "Rate", "#00838f", "info", band="Bradycardia",
        alert=Alert("Slow rate", 5),
    ),
    "tachycardia": Kind(
        "Tachycardia", "Tachycardia", "Tachycardia", "Rate", "#d81b80", "info", band="Tachycardia",
        alert=Alert("Fast rate", 6),
    ),
    "couplet": Kind(
        "Ventricular pair", "Couplet", "Couplet", "V runs", "#ef8a3c", worst="fastest", is_run=True,
    ),
    "bigeminy": Kind("Ventricular bigeminy", "Bigeminy", "Bigeminy", "Pattern", "#b8860b", wfdb=("(B",)),
    "trigeminy": Kind("Ventricular trigeminy", "Trigeminy", "Trigeminy", "Pattern", "#cdb05a", wfdb=("(T",)),
    "st": Kind(
        "ST shift", "ST shift", "ST deviation", "ST", "#558b2f", "minor", band="ST shift", strips=2,
        worst="largest",
    ),
    "noise": Kind("Noise", "Noise", "Noise", "Signal", "#9aa5b1", is_fact=True),
    "lead_off": Kind(
        "Lead off", "Lead off", "Lead off", "Signal", "#7b8794", alert=Alert("Electrode off", 8), strips=0,
        is_fact=True,
    ),
    "gap": Kind("Gap in the samples", "Lost samples", "Gap", "Signal", "#52606d", strips=0, is_fact=True),
    "marker": Kind("Marker", "Marker", "Marker", "Diary", "#1565c0", strips=0, is_fact=True),
}
# fmt: on


def is_device_off(episode: Episode) -> bool:
    return (episode.kind, episode.detail) == ("lead_off", DEVICE_ALL_LEADS)


def is_unreadable(episode: Episode) -> bool:
    """Whether beats may have gone unseen in it."""
    all_off = episode.kind == "lead_off" and episode.detail in (ALL_LEADS, DEVICE_ALL_LEADS)
    return all_off or episode.kind in ("gap", "noise")
