"""What the settings of every lab tool share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from holter.errors import UsageError

Limits = tuple[float, float]
Value = TypeVar("Value")


@dataclass(frozen=True, kw_only=True)
class LabSettings:
    leads: str | None = None  # as `Signal.select` takes them; by default, those that suit the tool
    start_s: float | None = None
    end_s: float | None = None


@dataclass(frozen=True)
class Constraint(Generic[Value]):
    """What a setting must satisfy. The parser of its flag applies it too, so that it can name the flag."""

    holds: Callable[[Value], bool]
    message: str  # follows the value

    def check(self, *values: Value | None) -> None:
        for value in values:
            if value is not None and not self.holds(value):
                raise UsageError(f"{value!r} {self.message}")


POSITIVE = Constraint[float](lambda value: value > 0, "is no time or frequency: give a number above 0")
RANGE = Constraint[Limits](lambda r: r[0] < r[1], "is no range: give LOW,HIGH, the lower number first")
BAND = Constraint[Limits](lambda band: 0 <= band[0] < band[1], "is no band: frequencies begin at 0 Hz")
MAINS = Constraint[int](lambda hz: hz in (0, 50, 60), "is no mains: give 50, 60 or off")
