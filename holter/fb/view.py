"""What the keys choose."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from holter.fb.keys import Key
from holter.fb.layout import MAX_LANES
from holter.model.leads import Lead


class Zoom(NamedTuple):
    """The size of one large square."""

    seconds: float
    millivolts: float


class Scale(NamedTuple):
    """How a lead is fitted into its lane."""

    level: float  # at the baseline
    per_square: float
    unit: str

    @property
    def words(self) -> str:
        if self.unit == "mV" and self.per_square < 0.1:
            return f"{1000 * self.per_square:g} µV"
        return f"{self.per_square:g} {self.unit or 'LSB'}"


STANDARD = Zoom(0.2, 0.5)  # ECG paper at 25 mm/s and 10 mm/mV
ZOOMS = (Zoom(0.5, 2), Zoom(0.4, 1), STANDARD, Zoom(0.2, 0.25), Zoom(0.1, 0.2), Zoom(0.05, 0.1))


@dataclass(frozen=True, slots=True)
class View:
    lead: int
    filtered: bool = True
    all_leads: bool = False
    zoom: Zoom = STANDARD
    scales: tuple[Scale, ...] = ()  # of the leads shown, on a scope; they overrule the zoom's millivolts
    undotted: tuple[int, ...] = ()  # leads whose sensor has no waves to mark

    def after(self, key: Key, leads: list[Lead]) -> "View":
        match key:
            case Key.PREVIOUS_CHANNEL | Key.NEXT_CHANNEL:
                recorded = [number for number, lead in enumerate(leads) if lead.recorded]
                place = recorded.index(self.lead) + (1 if key is Key.NEXT_CHANNEL else -1)
                return replace(self, lead=recorded[place % len(recorded)])
            case Key.ZOOM_IN | Key.ZOOM_OUT:
                place = ZOOMS.index(self.zoom) + (1 if key is Key.ZOOM_IN else -1)
                return replace(self, zoom=ZOOMS[place]) if 0 <= place < len(ZOOMS) else self
            case Key.TOGGLE_FILTER:
                return replace(self, filtered=not self.filtered)
            case Key.ALL_LEADS:
                return replace(self, all_leads=not self.all_leads)
        return self

    def shown(self, leads: list[Lead]) -> range:
        """The chosen lead, or the page of leads that it is on."""
        count = MAX_LANES if self.all_leads else 1
        first = self.lead // count * count
        return range(first, min(first + count, len(leads)))
