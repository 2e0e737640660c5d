"""The settings of `holter clean`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from holter.errors import UsageError
from holter.lab.common.base import BAND, MAINS, Constraint, LabSettings, Limits

if TYPE_CHECKING:
    from holter.storage.signal import Signal

LOW_PASS_HZ = 40.0
LOW_PASS = Constraint[float](lambda hz: hz == 0 or hz >= 0.1, "is no frequency: give 0.1 Hz or more, or off")


@dataclass(frozen=True, kw_only=True)
class Settings(LabSettings):
    mains_hz: int | None = None  # 0 keeps the hum; by default, whichever is found
    notch: bool = False  # in place of replacing bins
    noise: "Signal | None" = None  # a recording of noise alone, whose spectrum is subtracted
    low_pass_hz: float | None = None  # 0 for none; by default LOW_PASS_HZ, whatever the rate
    band_hz: Limits | None = None
    baseline: bool = False  # remove an ECG's baseline wander
    scratch_folder: Path | None = None  # holds the result's samples; by default the temporary folder

    def __post_init__(self) -> None:
        MAINS.check(self.mains_hz)
        LOW_PASS.check(self.low_pass_hz)
        BAND.check(self.band_hz)
        if self.notch and self.mains_hz == 0:
            raise UsageError("--notch removes the hum that --mains off keeps: leave one of them out")

    @property
    def gaussian_hz(self) -> float | None:
        """The low-pass that is applied."""
        return LOW_PASS_HZ if self.low_pass_hz is None else self.low_pass_hz or None
