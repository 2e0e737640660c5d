"""An input with its analysis and the reviewer's edits: what the report and the review page both show."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from holter.analysis.result import Analysis, Detection
from holter.analysis.run import Progress, detect, summarise
from holter.analysis.study.cache import detection_key, store, stored_detection, stored_thresholds
from holter.analysis.study.clock import Clock, read_clock
from holter.analysis.study.edits import CORRECTIONS, corrected
from holter.analysis.study.edits_file import Edit, EditsFile
from holter.analysis.study.identity import input_id, result_folders
from holter.model.beats import Averages
from holter.model.thresholds import Thresholds
from holter.storage.reader import recording_folder
from holter.storage.selection import Selection
from holter.storage.signal import Signal

MARKER_TEXT = "Marker"


@dataclass(frozen=True, eq=False)
class Study:
    """Positions are sample numbers of the input.

    Attributes:
        folder: Where the machine's own results are.
        signal: The ECG leads that were analysed, from `start` up to `stop`.
        analysis: With the edits applied. A beat that was added has template 0, and no waves.
        clock: Call it with a sample for the time of day, or None. `clock.has_date` may be false.
        key: Changes whenever the input must be analysed again.
        edits: Those that stand, by their line in the file.
    """

    name: str
    folder: Path
    signal: Signal
    start: int
    stop: int
    analysis: Analysis
    clock: Clock
    key: str
    edits_file: EditsFile
    edits: dict[int, Edit]
    _detection: Detection = field(repr=False)
    _limits: Thresholds = field(repr=False)

    @property
    def averages(self) -> Averages:
        return self.analysis._averages

    @property
    def diary(self) -> list[tuple[int, str]]:
        return diary_of(self.signal, list(self.edits.values()), self.start, self.stop)

    @property
    def patient(self) -> dict[str, str]:
        """The page offers `name`, `id`, `born`, `sex`, `indication` and `medication`. None is empty."""
        return {name: text for name, text in self._details.get("patient", {}).items() if text}

    @property
    def reviewed_by(self) -> str | None:
        return self._details.get("reviewed_by") or None

    @property
    def edit_count(self) -> int:
        """The edits to beats and episodes. Notes and details change no finding."""
        return len(_corrections(self.edits))

    @property
    def _details(self) -> Edit:
        return next((edit for edit in reversed(self.edits.values()) if edit["edit"] == "details"), {})

    def refreshed(self) -> "Study":
        """With the edits that the file holds now."""
        edits, analysis = self.edits_file.read(), self.analysis
        if _corrections(edits) != _corrections(self.edits):
            analysis = _edited(self._detection, edits, self.signal, self._limits)
        return replace(self, edits=edits, analysis=analysis)


def open_study(
    path: Path,
    selection: Selection,
    limits: Thresholds | None = None,
    output: Path | None = None,
    progress: Progress | None = None,
) -> Study:
    """Analyses the input unless that has been done. Without `limits`, the stored thresholds stay."""
    opened = selection.open(path)
    signal, key = opened.select_ecg(), detection_key(path, opened, selection)
    (folder,) = result_folders([path], output, selection)
    edits_file = open_edits(path, signal, folder, output)
    edits, earlier = edits_file.read(), stored_thresholds(folder)
    limits, analysis = limits or earlier, None
    detection = stored_detection(folder, key)
    if detection is None or limits != earlier:
        detection = detection or detect(signal, selection.start_s, selection.end_s, progress)
        analysis = summarise(detection, signal, limits)
        store(folder, key, detection, analysis)
    if analysis is None or _corrections(edits):
        analysis = _edited(detection, edits, signal, limits)
    span, clock = (detection.start, detection.stop), read_clock(path, signal)
    return Study(
        name_of(path), folder, signal, *span, analysis, clock, key, edits_file, edits, detection, limits
    )


def analysis_as_it_stands(
    path: Path, selection: Selection, output: Path | None, progress: Progress | None
) -> tuple[Analysis, list[Edit]]:
    """With the reviewer's edits, and the reviewer's notes. Writes nothing.

    A stored analysis of the whole input serves for any part of it.
    """
    chosen = selection.open(path)
    whole = replace(selection, leads=None, start_s=None, end_s=None)
    for wanted in dict.fromkeys((whole, selection)):
        opened = chosen if wanted.leads == selection.leads else wanted.open(path)
        (folder,) = result_folders([path], output, wanted)
        if detection := stored_detection(folder, detection_key(path, opened, wanted)):
            break
    signal = opened.select_ecg()
    edits = open_edits(path, signal, folder, output).read()
    detection = detection or detect(signal, selection.start_s, selection.end_s, progress)
    notes = [edit for edit in edits.values() if edit["edit"] == "note"]
    return _edited(detection, edits, signal, stored_thresholds(folder)), notes


def open_edits(path: Path, signal: Signal, results: Path, output: Path | None) -> EditsFile:
    """A recording keeps its edits even while it runs, or when only a part of it is looked at."""
    home = recording_folder(path) if output is None else None
    return EditsFile(home or results, input_id(path, signal))


def name_of(path: Path) -> str:
    path = recording_folder(path) or path
    return path.resolve().name if path.is_dir() else path.stem


def diary_of(signal: Signal, edits: Sequence[Edit], start: int, stop: int) -> list[tuple[int, str]]:
    """A note at the very sample of a marker, or of an earlier note, gives that one its text."""
    entries = {event.start: event.detail for event in signal.events if event.kind == "marker"}
    entries |= {edit["sample"]: edit["text"] for edit in edits if edit["edit"] == "note"}
    return [(at, text or MARKER_TEXT) for at, text in sorted(entries.items()) if start <= at <= stop]


def _corrections(edits: dict[int, Edit]) -> list[Edit]:
    return [edit for edit in edits.values() if edit["edit"] in CORRECTIONS]


def _edited(detection: Detection, edits: dict[int, Edit], signal: Signal, limits: Thresholds) -> Analysis:
    if corrections := _corrections(edits):
        detection = corrected(detection, corrections, signal.true_rate_hz)
    return summarise(detection, signal, limits)
