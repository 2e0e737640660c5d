"""The settings of `holter spectrum`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from holter.lab.common.base import BAND, POSITIVE, Constraint, LabSettings, Limits

SEGMENT_S = 4.0
OVERLAP = Constraint[float](
    lambda percent: percent == 0 or 1 <= percent <= 95,  # 0.5 was surely meant as a half
    "is no overlap: give a percentage up to 95, such as 50",
)


@dataclass(frozen=True, kw_only=True)
class Settings(LabSettings):
    segment_s: float | None = None  # Welch's; by default SEGMENT_S, or the signal's length if that is less
    overlap_percent: float = 50
    bands_hz: Mapping[str, Limits] = field(default_factory=dict)  # by name
    top_hz: float | None = None  # of the figure

    def __post_init__(self) -> None:
        POSITIVE.check(self.segment_s, self.top_hz)
        OVERLAP.check(self.overlap_percent)
        BAND.check(*self.bands_hz.values())
