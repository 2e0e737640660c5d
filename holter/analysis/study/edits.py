"""What a reviewer's edits do to the findings. They name beats by sample, and so outlive an analysis."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from holter.analysis.episodes.rhythm import is_rejected
from holter.analysis.result import Detection
from holter.analysis.study.edits_file import Edit
from holter.model.beats import ABSENT, BEAT, Beats
from holter.model.episodes import KINDS, Episode

CORRECTIONS = ("relabel", "add", "delete", "reject")
ADDED_TEMPLATE = 0
SAME_BEAT_S = 0.1  # other leads, or another version, may put a beat's main peak this far away


def corrected(detection: Detection, edits: Sequence[Edit], rate_hz: float) -> Detection:
    reach = round(SAME_BEAT_S * rate_hz)
    added = {
        e["sample"] for e in edits if e["edit"] == "add" and detection.start <= e["sample"] < detection.stop
    }
    table = _BeatTable(detection, sorted(added), reach)
    for edit in edits:
        if edit["edit"] == "relabel":
            table.beats["label"][table.find(edit["samples"])] = edit["label"]
        elif edit["edit"] == "delete":
            table.present[table.find(edit["samples"])] = False
        elif edit["edit"] == "add" and edit["sample"] in added:
            table.add(edit["sample"], edit["label"])
        elif edit["edit"] == "reject":
            table.reject(edit["kind"], edit["start"], edit["stop"])
    rejected = tuple(
        Episode(e["kind"], e["start"], e["stop"], e["detail"]) for e in edits if e["edit"] == "reject"
    )
    episodes = tuple(
        replace(episode, kind="noise", detail="not fibrillation, by review")
        if episode.kind == "vf" and is_rejected(episode, rejected)
        else episode
        for episode in detection.episodes
    )
    beats, in_af = table.close()
    return replace(detection, beats=beats, in_af=in_af, episodes=episodes, rejected=rejected)


class _BeatTable:
    """Has a row from the outset for each beat that will be added, so that no edit moves the others."""

    def __init__(self, detection: Detection, added: list[int], reach: int) -> None:
        found, self._reach = detection.beats, reach
        new = np.zeros(len(added), BEAT)
        new[:] = ABSENT
        new["sample"] = new["qrs_on"] = new["qrs_off"] = added
        new["template"] = ADDED_TEMPLATE
        places = np.searchsorted(found["sample"], added)
        broken = found["rr_samples"] == ABSENT
        self.beats = np.insert(found, places, new)
        self.present = np.insert(np.ones(len(found), np.bool_), places, False)
        self._samples = self.beats["sample"].copy()
        self._broken = np.insert(broken, places, np.append(broken, True)[places])
        self._in_af = np.insert(detection.in_af, places, np.append(detection.in_af, False)[places])

    def find(self, samples: Sequence[int]) -> NDArray[np.intp]:
        """The rows of the nearest beats, for those samples that have one within reach."""
        rows, wanted = np.flatnonzero(self.present), np.array(samples, np.int64)
        if not len(rows):
            return rows
        times = self._samples[rows]
        nearest = np.searchsorted((times[:-1] + times[1:]) // 2, wanted)
        return rows[nearest].compress(np.abs(times[nearest] - wanted) <= self._reach)

    def add(self, sample: int, label: str) -> None:
        """A later analysis may have found the beat itself."""
        rows = self.find([sample])
        row = rows[0] if len(rows) else np.searchsorted(self._samples, sample)
        self.present[row], self.beats["label"][row] = True, label

    def reject(self, kind: str, start: int, stop: int) -> None:
        """The beats of a false run count as ectopic no more, and a false pause is no interval."""
        if kind in KINDS and KINDS[kind].is_run:
            labels = self.beats["label"][slice(*np.searchsorted(self._samples, (start, stop + 1)))]
            labels[np.isin(labels, ("S", "V", "F"))] = "Q"
        elif kind == "pause":
            self._broken[np.searchsorted(self._samples, (start + stop) // 2) :][:1] = True

    def close(self) -> tuple[Beats, NDArray[np.bool_]]:
        beats, breaks = self.beats[self.present], np.cumsum(self._broken)[self.present]
        beats["rr_samples"][:1] = ABSENT
        beats["rr_samples"][1:] = np.where(np.diff(breaks) > 0, ABSENT, np.diff(beats["sample"]))
        return beats, self._in_af[self.present]
