"""What the page shows at one moment, of a finished study or of a recording in progress."""

from dataclasses import dataclass

from holter.analysis.study.clock import Clock
from holter.analysis.study.edits_file import Edit
from holter.analysis.study.study import Study
from holter.model.beats import Beats, Spikes
from holter.model.episodes import Episode
from holter.storage.signal import Signal


@dataclass(frozen=True, eq=False)
class ViewState:
    name: str
    signal: Signal
    start: int
    stop: int
    clock: Clock
    beats: Beats
    spikes: Spikes
    episodes: tuple[Episode, ...]
    edits: dict[int, Edit]
    study: Study | None = None  # None while a recording is followed
    has_ended: bool = True

    @classmethod
    def of(cls, study: Study) -> "ViewState":
        found = study.analysis.beats, study.analysis.spikes, study.analysis.episodes
        return cls(study.name, study.signal, study.start, study.stop, study.clock, *found, study.edits, study)
