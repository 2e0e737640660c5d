"""An input's figures with the reviewer's edits: what `--reviewed` gives."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

from holter.analysis.result import Analysis, Detection, naming_input
from holter.analysis.run import Progress, detect
from holter.analysis.study.cache import detection_key
from holter.analysis.study.clock import read_clock
from holter.analysis.study.edits import sign_off
from holter.analysis.study.edits.kinds import Edits
from holter.analysis.study.edits.lookup import Figures, Place, find_reviews, folder_in, stamped
from holter.analysis.study.folders import DEFAULT_OUTPUT, ResultsFolder
from holter.analysis.study.identity import Input, input_id
from holter.analysis.study.study import edited, notes_of, stored_in, unless_outdated
from holter.model.beats import ABSENT
from holter.model.episodes import Episode
from holter.model.thresholds import DEFAULTS, Thresholds
from holter.storage.selection import Selection, sample_range
from holter.storage.verification import damaged_spans

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class _Found:
    detection: Detection | None
    selection: Selection  # what it is the detection of
    limits: Thresholds


class Reviewed:
    """Writes nothing.

    A part is cut from a stored analysis of the whole, whose beats are those that the reviewer saw.
    With `from_whole` it is so even if none is stored, unless that very part is what was reviewed.

    Attributes:
        selection: What `detection` is of, which may be more than was asked for.
        stored: The detection that was found beside the results, if any.
        limits: The stored thresholds.
        span: What was asked for.
    """

    def __init__(
        self,
        source: Input,
        selection: Selection,
        places: list[Place],
        progress: Progress | None = None,
        known: ResultsFolder | None = None,
        *,
        from_whole: bool = False,
        with_edits: bool = True,
    ) -> None:
        self._source, self._places, self._signal = source, places, source.chosen.select_ecg()
        self.span = sample_range(self._signal, selection.start_s, selection.end_s)
        reviews = find_reviews(source, self._signal.rate_hz, places, known) if with_edits else []
        self._review, self._others = reviews[0] if reviews else None, reviews[1:]
        self.edits = self._review.edits if self._review else Edits()
        owner = self._review or known
        in_order = list(dict.fromkeys([self._review.place, *places])) if self._review else places
        self.identity, self._progress = owner.identity if owner else input_id(source), progress
        widest = replace(selection, start_s=None, end_s=None) if from_whole else selection
        found = _stored(source, self.identity, selection if self._review else widest, in_order)
        self.stored, self.limits = found.detection, found.limits
        self.selection = found.selection if self.stored else widest

    @cached_property
    def detection(self) -> Detection:
        """The machine's own."""
        part = self.selection
        return self.stored or detect(self._signal, part.start_s, part.end_s, self._progress, part.delineator)

    @property
    def keys(self) -> Figures:
        return {"reviewed": bool(self._review), "edits": self._review.count if self._review else 0}

    def analysis(self, limits: Thresholds | None = None) -> Analysis:
        """Of the part that was asked for, with the notes as markers. Without `limits`, the stored ones."""
        rate_hz = self._signal.true_rate_hz
        analysis, (start, stop) = (
            self._summarised(_cut(self.detection, *self.span, rate_hz), limits),
            self.span,
        )
        notes = {at: text for at, text in notes_of(list(self.edits.values())).items() if start <= at < stop}
        episodes = [e for e in analysis.episodes if e.kind != "marker" or e.start not in notes]
        episodes += [Episode("marker", at, at, text) for at, text in notes.items()]
        analysis = analysis._with(episodes=tuple(sorted(episodes, key=lambda e: (e.start, e.stop))))
        keys = self.keys | (_signed_off(analysis.summary, self.edits) if self._review else {})
        return stamped(analysis, keys)

    def uncut_analysis(self, limits: Thresholds | None = None, kept: Detection | None = None) -> Analysis:
        """It knows of a rhythm that only reaches into the part. `kept` is an earlier `detection`."""
        return self._summarised(kept or self.detection, limits)

    def warn(self, remedy: str = "--results DIR") -> None:
        path, review = self._source.path, self._review
        if not review:
            folders = (place or self._source.recording or DEFAULT_OUTPUT for place in self._places)
            message = (
                "%s has no edits in %s, so the figures are the machine's own; "
                "if holter review was given another -o DIR, give %s"
            )
            _log.warning(message, path, " or ".join(dict.fromkeys(map(str, folders))), remedy)
        elif not review.count:
            _log.info("the review of %s changes no beat and no episode", path)
        elif review.place != self._places[0]:
            _log.info("the edits of %s are those in %s", path, review.file)
        for other in self._others:
            _log.warning("%s has other edits in %s, which are not used", path, other.file)

    def _summarised(self, detection: Detection, limits: Thresholds | None) -> Analysis:
        path, signal = self._source.path, self._signal
        analysis = edited(detection, self.edits, signal, limits or self.limits, read_clock(path, signal))
        return naming_input(analysis, path)


def _stored(source: Input, identity: str, selection: Selection, places: list[Place]) -> _Found:
    whole, unstored = replace(selection, start_s=None, end_s=None), []
    for place, wanted in product(places, dict.fromkeys((selection, whole))):
        results = folder_in(place, source, identity, is_whole=wanted.is_whole)
        detection, limits = stored_in(results, detection_key(results, wanted))
        if detection and unless_outdated(detection, damaged_spans(source.path, source.chosen)):
            return _Found(detection, wanted, limits)
        unstored.append(_Found(None, selection, limits))
    return next((found for found in unstored if found.limits != DEFAULTS), unstored[0])


def _cut(detection: Detection, start: int, stop: int, rate_hz: float) -> Detection:
    if (start, stop) == (detection.start, detection.stop):
        return detection
    beats, spikes, p_waves, averages = (
        detection.beats,
        detection.spikes,
        detection.p_waves,
        detection.averages,
    )
    inside = (start <= beats["sample"]) & (beats["sample"] < stop)
    beats, atrial = beats[inside], detection.atrial
    beats["rr_samples"][:1] = ABSENT
    return replace(
        detection,
        start=start,
        stop=stop,
        beats=beats,
        in_af=detection.in_af[inside],
        episodes=tuple(
            replace(e, start=max(e.start, start), stop=min(e.stop, stop))
            for e in detection.episodes
            if start < e.stop and e.start < stop
        ),
        spikes=spikes[(start <= spikes["pace"]) & (spikes["pace"] < stop)],
        p_waves=p_waves[(start <= p_waves["sample"]) & (p_waves["sample"] < stop)],
        averages=averages[(start <= averages["start"]) & (averages["stop"] <= stop)],
        atrial=atrial[(start < atrial["stop"]) & (atrial["start"] < stop)],
        sensors=detection.sensors.cut(start / rate_hz, stop / rate_hz),
    )


def _signed_off(summary: Figures, edits: Edits) -> Figures:
    """A signature that no longer holds is none, so that no script takes these figures for signed ones."""
    conclusion, last, reasons = sign_off.conclusion(edits), sign_off.signature(summary, edits), {}
    if not conclusion:
        reasons["conclusion"] = "none has been written"
    if not last:
        reasons["signature"] = "nobody has signed"
    elif not last.holds:
        reasons["signature"] = f"{last.name} signed at {last.time}, but other edits or figures than these"
    signature = {"name": last.name, "time": last.time} if last and last.holds else None
    return {"conclusion": conclusion or None, "signature": signature, "null_reasons": reasons}
