"""The settings of `holter evoked`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from holter.errors import UsageError
from holter.lab.common.base import BAND, POSITIVE, RANGE, Constraint, LabSettings, Limits

WINDOW_MS, ERG_WINDOW_MS = (-100.0, 500.0), (-20.0, 250.0)
REJECT = Constraint[float](lambda limit: limit > 0, "is no limit: give a number above 0, such as 75, or off")


@dataclass(frozen=True, kw_only=True)
class Settings(LabSettings):
    trigger: str | None = None  # the channel that holds the stimuli; by default they are the markers
    codes: Sequence[str] | None = None
    period_s: float | None = None
    first_s: float | None = None  # the first stimulus of that period; by default at 0
    window_ms: Limits | None = None
    baseline_ms: Limits | Literal["off"] | None = None  # by default, all before the stimulus
    band_hz: Limits | None = None
    reject: float | None = None  # the `limit` of `average`; infinity keeps every trial
    erg: bool = False
    invert: bool = False
    assume_uv: bool = True  # for an ERG in a table that states no unit
    input_name: str = "the input"  # for messages

    def __post_init__(self) -> None:
        POSITIVE.check(self.period_s)
        RANGE.check(self.window_ms, None if self.baseline_ms == "off" else self.baseline_ms)
        BAND.check(self.band_hz)
        REJECT.check(self.reject)
        if self.period_s and (self.trigger is not None or self.codes):
            raise UsageError("--period takes the place of --trigger and --code: leave them out")
        if self.first_s is not None and not self.period_s:
            raise UsageError("--first is the first stimulus of a --period: give that too")
        if self.window_ms and self.window_ms[1] <= 0:
            raise UsageError("--window must end after the stimulus, as in -100,500")
