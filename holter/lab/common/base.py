"""What the settings and the results of every lab tool share. Light enough to import for --help."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from holter.errors import UsageError

Limits = tuple[float, float]
Value = TypeVar("Value")
if TYPE_CHECKING:
    from matplotlib.figure import Figure

Json = dict[str, Any]
Cell = str | int | float | None
Row = Sequence[Cell]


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


class LabResult(ABC):
    @abstractmethod
    def to_dict(self) -> Json:
        """What the command prints with --json."""

    def figure(self) -> "Figure":
        """By `draw` in the tool's plot.py, which is imported only now, as matplotlib is slow to load."""
        figure: Figure = importlib.import_module("..plot", self.__module__).draw(self)
        return figure


def with_null_reasons(values: Json, reason: str) -> Json:
    return values | {"null_reasons": {key: reason for key, value in values.items() if value is None}}
