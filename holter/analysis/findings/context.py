"""What a rule may read."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from holter.model.beats import Averages
from holter.model.episodes import Episode
from holter.model.findings import Finding
from holter.model.packed_beats import AnyBeats
from holter.model.stream import Channel
from holter.model.thresholds import Thresholds


@dataclass(frozen=True, eq=False)
class Context:
    """All of it has the reviewer's edits. Positions are sample numbers of the input."""

    beats: AnyBeats
    episodes: tuple[Episode, ...]
    averages: Averages  # of conducted beats
    channels: tuple[Channel, ...]
    summary: Mapping[str, Any]  # all but the findings
    rate_hz: float
    limits: Thresholds
    start: int
    stop: int
    all_averages: Averages | None = None  # with those of paced and ventricular beats

    def of_kind(self, *kinds: str) -> list[Episode]:
        return [episode for episode in self.episodes if episode.kind in kinds]

    def seconds(self, samples: float) -> float:
        return round(float(samples) / self.rate_hz, 6)

    def length_s(self, episode: Episode) -> float:
        return (episode.stop - episode.start) / self.rate_hz


Rule = Callable[[Context], Iterable[Finding]]
