"""What the settings and the results of every lab tool share. Light enough to import for --help."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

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


class Listing(Sequence[Value]):
    """Makes each item when it is asked for, as hours of bursts or epochs would fill the memory."""

    def __init__(self, length: int, item: Callable[[int], Value]) -> None:
        self._indices, self._item = range(length), item

    def __len__(self) -> int:
        return len(self._indices)

    def __iter__(self) -> Iterator[Value]:
        return map(self._item, self._indices)

    @overload
    def __getitem__(self, index: int) -> Value: ...
    @overload
    def __getitem__(self, index: slice) -> list[Value]: ...
    def __getitem__(self, index: int | slice) -> Value | list[Value]:
        chosen = self._indices[index]
        return self._item(chosen) if isinstance(chosen, int) else list(map(self._item, chosen))


def _listed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _listed(each) for key, each in value.items()}
    if isinstance(value, Listing):
        return list(value)
    return list(map(_listed, value)) if isinstance(value, list) else value


class LabResult(ABC):
    @abstractmethod
    def figures(self) -> Json:
        """What the command prints with --json. A list that grows with the input is a `Listing`."""

    def to_dict(self) -> Json:
        """The figures, with plain lists."""
        return dict(_listed(self.figures()))

    def figure(self) -> "Figure":
        """By `draw` in the tool's plot.py, which is imported only now, as matplotlib is slow to load."""
        figure: Figure = importlib.import_module("..plot", self.__module__).draw(self)
        return figure


def band_name(band: Limits) -> str:
    """For one that was given none."""
    return f"{band[0]:g}-{band[1]:g} Hz"


def with_null_reasons(values: Json, reason: str) -> Json:
    return values | {"null_reasons": {key: reason for key, value in values.items() if value is None}}


def reasons_text(null_reasons: Json) -> str | None:
    """For one cell of a table, such as "peak_hz, mean_hz: the signal is flat"."""
    keys_by_reason: dict[str, list[str]] = {}
    for key, reason in null_reasons.items():
        keys_by_reason.setdefault(reason, []).append(key)
    return " | ".join(f"{', '.join(keys)}: {reason}" for reason, keys in keys_by_reason.items()) or None
