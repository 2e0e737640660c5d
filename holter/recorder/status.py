"""What the recorder tells its caller, during a run and after it."""

from dataclasses import dataclass
from pathlib import Path

from holter.errors import HolterError
from holter.model.pulse import Pulse


@dataclass(frozen=True, slots=True)
class Battery:
    percent: float
    hours_left: float | None  # until the recorder switches off; None while charging, or too early to tell
    low: bool
    charging: bool = False


@dataclass(frozen=True, slots=True)
class Status:
    samples: int  # in each channel, lost ones included
    lost_samples: int
    lost_last_second: int
    recorded_s: float
    measured_rate_hz: float | None
    beats: int | None  # None when they are not looked for
    heart_rate_bpm: float | None
    mean_heart_rate_bpm: float | None
    electrodes_off: tuple[str, ...]
    markers: int
    folder: Path | None
    alerts: tuple[str, ...] = ()  # in words, the gravest first
    battery: Battery | None = None  # None without one, or while its gauge does not answer
    pulse: Pulse | None = None  # None without a pulse sensor
    left_s: float | None = None  # until the time is up; None if no time was set
    free_bytes: int | None = None  # on the recording's disk; None when nothing is saved
    bad_frames: int = 0  # of this run, dropped for the chip's status word; their samples are lost
    lost_by_cause: tuple[tuple[str, int], ...] = ()  # as far as the source told
    waiting: str | None = None  # before a start: what the hook-up check says


NOTHING_RECORDED = Status(0, 0, 0, 0.0, None, None, None, None, (), 0, None)


@dataclass(frozen=True, slots=True)
class Summary:
    status: Status
    ended_by: (
        str  # "time", "end of input", "disk full", "button", "flat battery", "Ctrl+C" or a signal's name
    )
    screenshot: Path | None
    failure: HolterError | None = None  # to be reported after the summary
