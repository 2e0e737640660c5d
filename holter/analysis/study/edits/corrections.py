"""The one place that applies a reviewer's edits. They name beats by sample, and so outlive an analysis."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from holter.analysis.episodes.rulings import joined, without
from holter.analysis.result import Detection
from holter.analysis.study.edits.beat_table import BeatTable
from holter.analysis.study.edits.kinds import Edit
from holter.model import spans
from holter.model.beats import LABELS
from holter.model.episodes import KINDS, Episode, is_unreadable
from holter.model.packed_beats import packed_parts
from holter.model.rulings import (
    MEASURED,
    NORMAL,
    PACED,
    RUN_LABELS,
    SUPRAVENTRICULAR,
    Call,
    Rejection,
    Ruling,
    is_same,
)
from holter.model.thresholds import FEWEST_IN_RUN

SAME_BEAT_S = 0.1  # other leads, or another version, may put a beat's main peak this far away
_BY_HAND_S = 0.2  # a pause that is drawn from one beat to the next may take in this much beyond each
_BY_REVIEW = "by review"
_UNREAD = ("noise", "vf")  # what passes for a beat in these is Q, and no interval touches it
_MOSTLY = 2 / 3  # more than bigeminy has


def corrected(detection: Detection, edits: Sequence[Edit], rate_hz: float) -> Detection:
    return Corrected(detection, rate_hz).after(edits).detection()


class Corrected:
    """A detection with some edits. It begins with none, and `after` gives a new one."""

    def __init__(self, detection: Detection, rate_hz: float) -> None:
        self._detection, self._rate_hz = replace(detection, beats=packed_parts(())), rate_hz
        self._unedited = BeatTable(detection.beats, detection.in_af, round(SAME_BEAT_S * rate_hz))
        self.spikes = detection.spikes
        self._facts = [episode for episode in detection.episodes if episode.kind not in _UNREAD]
        self._begin(self._unedited, set())

    def after(self, edits: Sequence[Edit]) -> "Corrected":
        """With these edits in place of its own. If they only go on from its own, just the rest is applied."""
        new, edits, detection = copy.copy(self), list(edits), self._detection
        samples = (edit["sample"] for edit in edits if edit["edit"] == "add")
        added = {sample for sample in samples if detection.start <= sample < detection.stop}
        if added == self._added and edits[: len(self.edits)] == self.edits:
            new.table, new._unread = self.table.copy(), {k: list(v) for k, v in self._unread.items()}
            new._rulings, new._dismissed = list(self._rulings), list(self._dismissed)
        else:
            new._begin(self._unedited.with_room_for(sorted(added)), added)
        for edit in edits[len(new.edits) :]:
            new._apply(edit)
        new.edits = edits
        return new

    def _begin(self, table: BeatTable, added: set[int]) -> None:
        self.table, self._added = table, added
        self.edits: list[Edit] = []
        self._unread = {kind: [e for e in self._detection.episodes if e.kind == kind] for kind in _UNREAD}
        self._rulings: list[Ruling] = []
        self._dismissed: list[str] = []

    def _apply(self, edit: Edit) -> None:
        table = self.table
        match edit["edit"]:
            case "relabel":
                table.labels[table.find(edit["samples"])] = edit["label"]
            case "delete":
                table.present[table.find(edit["samples"])] = False
            case "add" if edit["sample"] in self._added:
                table.add(edit["sample"], edit["label"])
            case "reject":
                self._reject(_episode(edit))
            case "dismiss":
                self._dismissed += [edit["kind"]] * (edit["kind"] not in KINDS)
                for start, stop in edit["spans"]:
                    self._reject(Episode(edit["kind"], start, stop))
            case "rhythm":
                start, stop = (
                    max(edit["start"], self._detection.start),
                    min(edit["stop"], self._detection.stop),
                )
                if start < stop:
                    self._call(
                        Call(edit["kind"], start, stop, edit["replaces"] and _episode(edit["replaces"]))
                    )

    def detection(self) -> Detection:
        beats, in_af = self.table.close()
        return replace(
            self._detection,
            beats=beats,
            in_af=in_af,
            episodes=(*self._facts, *self._unread["vf"], *self._unread["noise"]),
            rulings=tuple(self._rulings),
            dismissed=tuple(self._dismissed),
        )

    def _reject(self, false: Episode) -> None:
        """The beats of a false run are ectopic no more, a false pause is no interval, and VF is noise."""
        if false.kind == "vf":
            same = [e for e in self._unread["vf"] if is_same(e, false)]
            self._unread["vf"] = [e for e in self._unread["vf"] if e not in same]
            self._unread["noise"] += [
                Episode("noise", e.start, e.stop, "not fibrillation, by review") for e in same
            ]
            return
        if false.kind in KINDS and KINDS[false.kind].is_run:
            self.table.relabel(self.table.within(false.start, false.stop), "SVF", "Q")
        elif false.kind == "pause":
            middle = (false.start + false.stop) // 2
            self.table.break_intervals(middle, middle)
        self._rulings.append(Rejection(false))

    def _call(self, call: Call) -> None:
        if call.replaces:
            self._withdraw(call.replaces)
            if call.kind == NORMAL and not _is_of_beats(call.replaces.kind):
                self._reject(call.replaces)  # it alone is meant, and not the runs inside it
                return
        self._rulings = [ruling for ruling in self._rulings if not _is_revoked(ruling, call)]
        self._rulings.append(call)
        if call.kind in _UNREAD:
            self._make_unread(call)
        elif call.kind not in MEASURED:
            self._make_readable(call)
            self._label(call)

    def _withdraw(self, old: Episode) -> None:
        """What the episode's new name or new ends do not cover is normal."""
        if old.kind in _UNREAD:
            self._clear(Call(NORMAL, old.start, old.stop), [old.kind])
        elif old.kind in KINDS and KINDS[old.kind].is_run:
            self.table.relabel(self.table.within(old.start, old.stop), "SVF", "N")

    def _make_unread(self, call: Call) -> None:
        for kind in _UNREAD:
            if kind != call.kind:
                self._unread[kind] = without(
                    self._unread[kind], call, self._rulings, self._rate_hz, _as_it_is
                )
        new = Episode(call.kind, call.start, call.stop, _BY_REVIEW)
        self._unread[call.kind] = joined(self._unread[call.kind], new, _as_it_is)
        self.table.hide(self.table.within(call.start, call.stop))
        self.table.break_intervals(call.start, call.stop)

    def _make_readable(self, call: Call) -> None:
        """A long rhythm keeps the noise and the VF inside it. They go if they are what was pointed at."""
        is_about_beats = call.kind in (*RUN_LABELS, "pause")
        kinds = [
            kind
            for kind, found in self._unread.items()
            if is_about_beats
            or (call.kind, kind) == (NORMAL, "vf")
            or 2 * spans.covered(spans.merged(found), call.start, call.stop) >= call.stop - call.start
        ]
        self._clear(call, kinds)

    def _clear(self, call: Call, kinds: Sequence[str]) -> None:
        before = spans.merged(e for kind in kinds for e in self._unread[kind])
        for kind in kinds:
            self._unread[kind] = without(self._unread[kind], call, self._rulings, self._rate_hz, _as_it_is)
        breaks = self._breaks()
        for start, stop in spans.without(before, breaks).tolist():
            self.table.reveal(self.table.within(start, stop))
            self.table.mend_intervals(start, stop, breaks)

    def _label(self, call: Call) -> None:
        table = self.table
        rows = table.within(call.start, call.stop)
        if call.kind == "pause":
            slack = round(_BY_HAND_S * self._rate_hz)
            table.present[table.within(call.start + slack, call.stop - slack)] = False
            table.mend_intervals(call.start + slack, call.stop - slack, self._breaks())
        elif call.kind in (*RUN_LABELS, PACED):
            table.relabel(rows, LABELS if call.kind != PACED else "NSVFQ", RUN_LABELS.get(call.kind, "P"))
        elif call.kind in (NORMAL, *SUPRAVENTRICULAR):
            self._label_conducted(call.kind, rows)

    def _label_conducted(self, kind: str, rows: NDArray[np.intp]) -> None:
        """Single ectopic beats and pairs stay, and only a normal rhythm removes a lesser run of V beats."""
        table, labels = self.table, self.table.labels[rows]
        for old in ("S", "VF"):
            is_old = np.isin(labels, list(old))
            if is_old.sum() > _MOSTLY * len(rows) or (old == "S" and kind in ("af", "flutter")):
                table.relabel(rows, old, "N")
            elif old == "S" or kind == NORMAL:
                for first, stop in spans.runs(is_old):
                    if stop - first >= FEWEST_IN_RUN:
                        table.relabel(rows[first:stop], old, "N")
        if (labels == "Q").sum() > _MOSTLY * len(rows):
            table.relabel(rows, "Q", "N")

    def _breaks(self) -> spans.Spans:
        return spans.merged(
            [*filter(is_unreadable, self._facts), *self._unread["vf"], *self._unread["noise"]]
        )


def _episode(fields: Edit) -> Episode:
    return Episode(fields["kind"], fields["start"], fields["stop"], fields["detail"])


def _is_of_beats(kind: str) -> bool:
    return kind in _UNREAD or (kind in KINDS and KINDS[kind].is_run)


def _as_it_is(episode: Episode) -> Episode:
    return episode


def _is_revoked(ruling: Ruling, call: Call) -> bool:
    """A run or a pause follows from the beats, so its rejection would remove it when it is called again."""
    if not isinstance(ruling, Rejection) or call.kind not in (*RUN_LABELS, "pause"):
        return False
    false = ruling.episode
    is_alike = RUN_LABELS.get(false.kind, false.kind) == RUN_LABELS.get(call.kind, call.kind)
    return is_alike and false.start < call.stop and call.start < false.stop
