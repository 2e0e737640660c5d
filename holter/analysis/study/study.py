"""An input with its analysis and the reviewer's edits: what the report and the review page both show."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from holter.analysis.conditioning import Conditioner
from holter.analysis.result import Analysis, Detection, naming_input
from holter.analysis.run import Progress, detect, summarise
from holter.analysis.sensors.trends import NO_TRENDS, SensorTrends
from holter.analysis.study.cache import (
    detection_key,
    store,
    stored_detection,
    stored_thresholds,
)
from holter.analysis.study.clock import Clock, read_clock
from holter.analysis.study.edits import sign_off
from holter.analysis.study.edits.corrections import Corrected, corrected
from holter.analysis.study.edits.kinds import CORRECTIONS, Edit, Edits
from holter.analysis.study.edits.lookup import left_out, stamped
from holter.analysis.study.edits.of_input import InputEdits
from holter.analysis.study.folders import REPORT, ResultsFolder, result_folders
from holter.analysis.study.identity import name_of, open_input
from holter.analysis.study.outcome import Outcome
from holter.model import spans
from holter.model.beats import Averages
from holter.model.packed_beats import AnyBeats
from holter.model.thresholds import DEFAULTS, Thresholds
from holter.storage.selection import Selection
from holter.storage.signal import Signal
from holter.storage.verification import damaged_spans

MARKER_TEXT = "Marker"


@dataclass(frozen=True, eq=False)
class Study:
    """Positions are sample numbers of the input.

    Attributes:
        folder: Where the machine's own results are.
        signal: The ECG leads as they were analysed, without wild samples, from `start` up to `stop`.
        raw: The same leads, with every sample as the input has it.
        clock: Call it with a sample for the time of day, or None. `clock.has_date` may be false.
        key: Changes whenever the input must be analysed again.
        damaged: The start and stop of each stretch that is known to fail its checksum.
    """

    name: str
    folder: Path
    signal: Signal
    raw: Signal
    start: int
    stop: int
    outcome: Outcome
    clock: Clock
    key: str
    edits_file: InputEdits
    edits: Edits
    _results: ResultsFolder = field(repr=False)
    damaged: Sequence[tuple[int, int]] = ()
    sensors: SensorTrends = NO_TRENDS

    @property
    def analysis(self) -> Analysis:
        """With the edits applied. A beat that was added has template 0, and no waves."""
        return self.outcome.analysis

    @property
    def beats(self) -> AnyBeats:
        """Those of `analysis`, which would unpack them."""
        return self.outcome.beats

    @property
    def averages(self) -> Averages:
        return self.analysis._averages

    @property
    def diary(self) -> list[tuple[int, str]]:
        return diary_of(self.signal, list(self.edits.values()), self.start, self.stop)

    @property
    def patient(self) -> dict[str, str]:
        """The page offers `name`, `id`, `born`, `sex`, `indication` and `medication`. None is empty."""
        return {name: text for name, text in sign_off.details(self.edits).items() if name != "reviewed_by"}

    @property
    def reviewed_by(self) -> str | None:
        return sign_off.details(self.edits).get("reviewed_by")

    @property
    def conclusion(self) -> str:
        return sign_off.conclusion(self.edits)

    @property
    def signature(self) -> sign_off.Signature | None:
        return sign_off.signature(self.analysis.summary, self.edits)

    @property
    def edit_count(self) -> int:
        """The edits to beats and episodes. Notes and details change no finding."""
        return len(_corrections(self.edits))

    def refreshed(self) -> "Study":
        """With the edits that the file holds now."""
        edits = self.edits_file.read()
        return replace(self, edits=edits, outcome=self.outcome.after(_corrections(edits)))

    def keep_report(self, draw: Callable[[Path], int]) -> tuple[Path, int]:
        """Its path and pages. It is drawn elsewhere, since another input may take `folder` meanwhile."""
        with tempfile.TemporaryDirectory(prefix="holter-") as scratch:
            pages = draw(Path(scratch, REPORT))
            return self._results.keep(Path(scratch, REPORT)), pages


def open_study(
    path: Path,
    selection: Selection,
    limits: Thresholds | None = None,
    output: Path | None = None,
    progress: Progress | None = None,
    *,
    checks_all: bool = True,
) -> Study:
    """Analyses the input unless that has been done. Without `limits`, the stored thresholds stay.

    Without `checks_all`, a large recording is not searched for damage that came after its analysis.
    """
    results = open_results(path, selection, output)
    signal, key = results.source.chosen.select_ecg(), detection_key(results, selection)
    edits_file = InputEdits(results, signal.rate_hz, output)
    damaged = damaged_spans(path, results.source.chosen, only_if_quick=not checks_all)
    detection, earlier = stored_in(results, key)
    detection = unless_outdated(detection, damaged)
    limits, analysis, clock = limits or earlier, None, read_clock(path, signal)
    if detection is None or limits != earlier:
        detection = detection or detect(
            signal, selection.start_s, selection.end_s, progress, selection.delineator
        )
        analysis = naming_input(summarise(detection, signal, limits, clock.stretches), path)
        store(results, key, detection, stamped(analysis, left_out(results.source, [output], results)))
    else:
        with results.held():
            results.bring_back()

    def summarised(corrected: Detection) -> Analysis:
        return naming_input(summarise(corrected, signal, limits, clock.stretches), path)

    unedited = Corrected(detection, signal.true_rate_hz)
    edits = edits_file.read()
    outcome = Outcome(unedited, summarised, analysis).after(_corrections(edits))
    span = detection.start, detection.stop
    shown = name_of(path), results.wanted, Conditioner(signal).signal, signal, *span, outcome, clock, key
    return Study(*shown, edits_file, edits, results, damaged, detection.sensors)


def analysis_as_it_stands(
    path: Path, selection: Selection, output: Path | None, progress: Progress | None
) -> tuple[Analysis, list[Edit]]:
    """With the reviewer's edits, and the reviewer's notes. Writes nothing.

    A stored analysis of the whole input serves for any part of it.
    """
    chosen = open_results(path, selection, output)
    whole = replace(selection, leads=None, start_s=None, end_s=None)
    for wanted in dict.fromkeys((whole, selection)):
        source = chosen.source if wanted.leads else replace(chosen.source, chosen=chosen.source.whole)
        (folder,) = result_folders([path], output, wanted)
        results = ResultsFolder(source, folder, chosen.identity)
        detection, limits = stored_in(results, detection_key(results, wanted))
        if detection:
            break
    signal = source.chosen.select_ecg()
    edits = InputEdits(results, signal.rate_hz, output).read()
    detection = detection and unless_outdated(detection, damaged_spans(path, chosen.source.chosen))
    detection = detection or detect(
        signal, selection.start_s, selection.end_s, progress, selection.delineator
    )
    notes = [
        {"edit": "note", "sample": at, "text": text} for at, text in notes_of(list(edits.values())).items()
    ]
    return edited(detection, edits, signal, limits, read_clock(path, signal)), notes


def open_results(path: Path, selection: Selection, output: Path | None) -> ResultsFolder:
    source = open_input(path, selection)
    return ResultsFolder(source, result_folders([path], output, selection)[0])


def diary_of(signal: Signal, edits: Sequence[Edit], start: int, stop: int) -> list[tuple[int, str]]:
    """A note at the very sample of a marker, or of an earlier note, gives that one its text."""
    entries = {event.start: event.detail for event in signal.events if event.kind == "marker"}
    entries |= notes_of(edits)
    return [(at, text or MARKER_TEXT) for at, text in sorted(entries.items()) if start <= at <= stop]


def notes_of(edits: Sequence[Edit]) -> dict[int, str]:
    notes = {}
    for edit in edits:
        if edit["edit"] == "note":
            notes[edit["sample"]] = edit["text"]
        elif edit["edit"] == "delete_note":
            notes.pop(edit["sample"], None)
    return notes


def unless_outdated(detection: Detection | None, damaged: Sequence[tuple[int, int]]) -> Detection | None:
    """Damage changes no file's size or time, but a detection that met it has a gap there."""
    if detection is None:
        return None
    gaps = spans.merged([episode for episode in detection.episodes if episode.kind == "gap"])
    for start, stop in damaged:
        first, last = max(start, detection.start), min(stop, detection.stop)
        if first < last and spans.covered(gaps, first, last) < last - first:
            return None
    return detection


def stored_in(results: ResultsFolder, key: str) -> tuple[Detection | None, Thresholds]:
    with results.held():
        folder = results.find()
        return (stored_detection(folder, key), stored_thresholds(folder)) if folder else (None, DEFAULTS)


def _corrections(edits: Edits) -> list[Edit]:
    return edits.of_kind(*CORRECTIONS)


def edited(detection: Detection, edits: Edits, signal: Signal, limits: Thresholds, clock: Clock) -> Analysis:
    if corrections := _corrections(edits):
        detection = corrected(detection, corrections, signal.true_rate_hz)
    return summarise(detection, signal, limits, clock.stretches)
