"""An opened input, whatever its format."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from holter.errors import HolterError, UsageError
from holter.model.channels import ecg_columns, may_be_ecg
from holter.model.episodes import Episode
from holter.model.pulse import Spo2Curve
from holter.model.stream import FULL_SCALE, LOST, Channel, Counts
from holter.storage.marks import Marks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Values = NDArray[np.float64]  # (samples, channels) in each channel's unit; NaN where lost
Fetch = Callable[[int, int], Counts | Values]  # a format gives whichever of the two loses nothing

BLOCK_VALUES = 1 << 20
_PLAIN_ARGUMENTS = "format rate_hz channels samples measured_rate_hz events start_time origin_s".split()  # noqa: SIM905
_PRIVATE_ARGUMENTS = ("annotations", "exact_scales", "per_frame", "chosen", "subject", "spo2_curve")
_CHOOSE = "if that is wrong, choose the leads"  # no flag: programs call the methods too

_log = logging.getLogger(__name__)


class Signal:
    """What `holter.read` gives; programs do not make their own. Samples are read a slice at a time.

    Attributes:
        format: Such as "holter", "wfdb", "edf" or "text".
        rate_hz: The nominal sample rate of the fastest channel. Slower ones repeat their samples to
            match it, and have their own rate again when they are selected without it.
        channel_rates_hz: Each channel's own nominal rate.
        measured_rate_hz: The true rate where the recorder measured it, otherwise None.
        channels: Each one's name, unit and scale. Voltages are in "mV"; "" means uncalibrated.
        samples: The length of each channel, lost samples included.
        events: What happened while recording: of kind "marker", "gap" or "lead_off".
        start_time: When the first sample was taken, or None. Most files do not give its time zone.
        origin_s: What the file's own time column reads at the first sample, or 0.
    """

    def __init__(
        self,
        fetch: Fetch,
        *,
        format: str,
        rate_hz: float,
        channels: Sequence[Channel],
        samples: int,
        measured_rate_hz: float | None = None,
        events: Sequence[Episode] = (),
        annotations: Callable[[], Sequence[Episode] | Marks] = tuple,
        start_time: datetime | None = None,
        origin_s: float = 0.0,
        exact_scales: Sequence[Channel | None] | None = None,
        per_frame: Sequence[int] | None = None,
        chosen: bool = False,
        fetch_of: Callable[[list[int]], Fetch] | None = None,
        subject: str | None = None,
        whole: "Signal | None" = None,
        spo2_curve: Spo2Curve | None = None,
    ) -> None:
        # `exact_scales`: for each channel, one on which its values are whole counts of any width.
        # `per_frame`: in proportion to the channels' rates. Row i of `fetch` holds a channel's own
        # sample number `i * per_frame[column] // max(per_frame)`.
        # `fetch_of`: the `fetch` of some columns alone, where that spares reading the others.
        # `whole`: the signal from which these channels were selected.
        self.format = format
        self.rate_hz = rate_hz
        self.measured_rate_hz = measured_rate_hz
        self.channels = tuple(channels)
        self.samples = samples
        self.events = tuple(events)
        self._fetch, self._fetch_of = fetch, fetch_of
        self.start_time = start_time
        self.origin_s = origin_s
        self._chosen, self._subject = chosen, subject
        self._whole, self._spo2_curve = whole, spo2_curve
        self._annotations = cache(lambda: own if isinstance(own := annotations(), Marks) else tuple(own))
        self._exact_scales = tuple(channels if exact_scales is None else exact_scales)
        self._per_frame = tuple(per_frame or [1] * len(channels))
        fastest = max(self._per_frame, default=1)
        self.channel_rates_hz = tuple(rate_hz * (own / fastest) for own in self._per_frame)
        self._gains = np.array([channel.counts_per_unit for channel in channels], np.float64)
        self._zeros = np.array([channel.zero_count for channel in channels], np.float64)

    def __repr__(self) -> str:
        return f"<Signal {self.format}: {self._names}; {self.samples} samples at {self.rate_hz:g} Hz>"

    @property
    def true_rate_hz(self) -> float:
        """What turns a sample's number into seconds: the measured rate if there is one."""
        return self.measured_rate_hz or self.rate_hz

    @property
    def duration_s(self) -> float:
        return self.samples / self.true_rate_hz

    @property
    def counts_are_exact(self) -> bool:
        """False when `counts` has to round the file's values to fit 16 bits. `read` never does."""
        return self._exact_scales == self.channels

    @property
    def annotations(self) -> tuple[Episode, ...]:
        """The annotations that came with the file: kind "beat" with its label as detail, and episodes."""
        return tuple(self._annotations())

    def read(self, start: int = 0, stop: int | None = None) -> Values:
        """Samples `[start:stop]` as (samples, channels), in each channel's unit, with NaN where lost."""
        stored = self._slice(start, stop)
        if stored.dtype != np.int16:
            return np.array(stored, np.float64, order="C")
        return self._values(stored, slice(None))

    def counts(self, start: int = 0, stop: int | None = None) -> Counts:
        """Samples `[start:stop]` as int16 on the scale that `channels` gives, with -32768 where lost."""
        stored = self._slice(start, stop)
        if stored.dtype != np.int16:
            rounded = np.rint(stored * self._gains + self._zeros).clip(-FULL_SCALE, FULL_SCALE)
            stored = np.nan_to_num(rounded, copy=False, nan=LOST)
        return np.ascontiguousarray(stored, np.int16)

    def select(self, leads: str | int | Iterable[str | int]) -> "Signal":
        """These leads in this order, by name in any letter case or by number from 1: "ii,V5" or [2, 8]."""
        if isinstance(leads, str):
            leads = [leads] if self._named(leads) else leads.split(",")
        columns = [self._column(lead) for lead in ([leads] if isinstance(leads, int) else leads)]
        if not columns:
            raise UsageError(f"no lead was chosen; the leads are {self._names}")
        return derived(self._with_columns(columns), chosen=True, whole=all_channels(self))

    def select_ecg(self) -> "Signal":
        """The leads that analysis takes: those that `select` chose, or else the ECG by name and unit."""
        if self._chosen:
            return self
        picked = derived(self._with_columns(ecg_columns(self.channels)), chosen=True, whole=self)
        if not any(map(may_be_ecg, picked.channels)):
            if pulse := [channel.name for channel in picked.channels if channel.sensor == "ppg"]:
                raise HolterError(f"{pulse[0]} is a pulse wave, and no channel is an ECG; {_CHOOSE}")
            _log.warning("no channel is an ECG by its name, so %s is taken; %s", picked._names, _CHOOSE)
        return picked

    def plot(self, start_s: float | None = None, end_s: float | None = None) -> "Figure":
        """A new Matplotlib figure of every channel. Without `end_s`, it shows 10 s."""
        from holter.api.views import signal

        return signal.plot(self, start_s, end_s)

    def _repr_html_(self) -> str:
        from holter.api.views import signal

        return signal.html(self)

    @property
    def _names(self) -> str:
        return ", ".join(channel.name for channel in self.channels)

    def _slice(self, start: int, stop: int | None) -> Counts | Values:
        start, stop, _ = slice(start, stop).indices(self.samples)
        return self._fetch(start, stop) if start < stop else np.empty((0, len(self.channels)), np.int16)

    def _values(self, counts: NDArray[Any], columns: slice | list[int]) -> Values:
        values: Values = (counts - self._zeros[columns]) / self._gains[columns]
        values[counts == LOST] = np.nan
        return values

    def _joined(self, pieces: list[Counts | Values], columns: list[int]) -> Counts | Values:
        if len({piece.dtype for piece in pieces}) > 1:
            pieces = [self._values(piece, columns) if piece.dtype == np.int16 else piece for piece in pieces]
        joined: NDArray[Any] = np.concatenate(pieces)
        return joined

    def _named(self, name: str) -> list[int]:
        wanted = name.strip().casefold()
        return [column for column, channel in enumerate(self.channels) if channel.name.casefold() == wanted]

    def _column(self, lead: str | int) -> int:
        named = self._named(lead) if isinstance(lead, str) else []
        if len(named) > 1:
            numbers = " or ".join(str(column + 1) for column in named)
            raise UsageError(f"several leads are called {lead!r}; choose by number: {numbers}")
        if named:
            return named[0]
        if str(lead).strip().isdecimal() and 1 <= int(lead) <= len(self.channels):
            return int(lead) - 1
        raise UsageError(
            f"there is no lead {lead!r}; choose from {self._names}, or by number up to {len(self.channels)}"
        )

    def _with_columns(self, columns: list[int]) -> "Signal":
        if columns == list(range(len(self.channels))):
            return self
        per_frame = [self._per_frame[column] for column in columns]
        before, after = max(self._per_frame), max(per_frame)
        piece = max(1, BLOCK_VALUES * after // before // len(self.channels))

        def fetch(start: int, stop: int) -> Counts | Values:
            if after == before:
                return self._fetch(start, stop).take(columns, axis=1)
            if stop - start > piece:  # each row stands for many of the faster channels' rows
                return self._joined(
                    [fetch(at, min(at + piece, stop)) for at in range(start, stop, piece)], columns
                )
            own = np.arange(start, stop)[:, None] * per_frame // after
            rows = -(-own * before // per_frame)
            first = int(rows.min())
            return self._fetch(first, int(rows.max()) + 1)[rows - first, columns]

        def moved(episodes: Sequence[Episode]) -> list[Episode]:
            return [
                replace(e, start=e.start * after // before, stop=e.stop * after // before) for e in episodes
            ]

        return derived(
            self,
            self._fetch_of(columns) if self._fetch_of else fetch,
            rate_hz=self.rate_hz * (after / before),
            measured_rate_hz=self.measured_rate_hz and self.measured_rate_hz * (after / before),
            channels=[self.channels[column] for column in columns],
            samples=self.samples * after // before,
            events=moved(self.events),
            annotations=lambda: moved(self.annotations),
            exact_scales=[self._exact_scales[column] for column in columns],
            per_frame=per_frame,
        )


# The rest is for Holter's own modules, which is why they are not methods.


def derived(signal: Signal, fetch: Fetch | None = None, **changes: Any) -> Signal:
    """A copy with other samples, or with some of the constructor's arguments changed."""
    arguments = {name: value for name, value in vars(signal).items() if name in _PLAIN_ARGUMENTS}
    arguments |= {name: getattr(signal, f"_{name}") for name in _PRIVATE_ARGUMENTS}
    arguments["fetch_of"] = None if fetch else signal._fetch_of
    arguments["whole"] = None if fetch else signal._whole
    return Signal(fetch or signal._fetch, **(arguments | changes))


def all_channels(signal: Signal) -> Signal:
    """With those that a selection left out."""
    return signal._whole or signal


def own_spo2_curve(signal: Signal) -> Spo2Curve | None:
    """The user's, from the command line or the recording."""
    return signal._spo2_curve


def stored_samples(signal: Signal, start: int, stop: int) -> Counts | Values:
    """As the format gives them, for a derived signal's `fetch`."""
    return signal._slice(start, stop)


def marks_of(signal: Signal) -> Marks:
    """Its annotations, without an Episode for each beat that Holter found."""
    return own if isinstance(own := signal._annotations(), Marks) else Marks(own)


def subject_of(signal: Signal) -> str | None:
    """The recorder's --subject. Another device's patient fields are never read."""
    return signal._subject


def exact_scales(signal: Signal) -> tuple[Channel | None, ...]:
    """For each channel, a scale on which all its values are whole counts, of any width, if there is one."""
    return signal._exact_scales


def frame_samples(signal: Signal) -> int:
    """The fewest samples in which every channel has a whole number of its own."""
    return max(signal._per_frame) // math.gcd(*signal._per_frame)


def block_ranges(signal: Signal, multiple: int = 1) -> Iterator[tuple[int, int]]:
    """Start and stop of slices that cover the signal and are small enough to hold."""
    size = max(1, BLOCK_VALUES // len(signal.channels) // multiple) * multiple
    return ((start, min(start + size, signal.samples)) for start in range(0, signal.samples, size))
