"""What the results of every lab tool share."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Json = dict[str, Any]
Cell = str | int | float | None
Row = Sequence[Cell]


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
