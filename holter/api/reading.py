"""Opens an input, and says what it holds: `read`, `info`, `verify` and `list_recordings`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from holter.api.edge import public
from holter.api.results import Result, as_frame
from holter.api.sources import AnyPath, Leads, ReadingHints, needed_path, open_source, selection_of
from holter.storage.description import describe
from holter.storage.signal import Signal
from holter.storage.verification import verify as verify_input

if TYPE_CHECKING:
    from pandas import DataFrame

_SPAN = {"start_s": "float64", "end_s": "float64"}
_CHANNEL = {"name": "string", "rate_hz": "float64", "unit": "string", "samples": "int64", "sensor": "string"}
_RECORDING = {
    **dict.fromkeys(("folder", "subject", "start_time"), "string"),
    "duration_s": "float64",
    "size_bytes": "Int64",
    **dict.fromkeys(("clock_set", "complete", "in_progress", "offloaded"), "boolean"),
    "problem": "string",
}


class Info(Result):
    """What `holter.info` gives."""

    format: str
    subject: str | None
    duration_s: float
    ecg_leads: list[str]

    def __repr__(self) -> str:
        return self._repr_of("format", "duration_s")

    @property
    def channels(self) -> "DataFrame":
        return as_frame(self._figures["channels"], _CHANNEL)

    @property
    def events(self) -> "DataFrame":
        return as_frame(self._figures["events"], {"kind": "string", **_SPAN, "detail": "string"})

    def _tables(self) -> Mapping[str, "DataFrame"]:
        return {"channels": self.channels, "events": self.events}


class Verification(Result):
    """What `holter.verify` gives. `intact` is None if that cannot be told."""

    intact: bool | None

    def __bool__(self) -> bool:
        """Or `if holter.verify(path)` would pass a damaged input."""
        return self.intact is True

    @property
    def damaged(self) -> "DataFrame":
        """`sensor` is missing unless only that sensor's samples are damaged."""
        return as_frame(self._figures["damaged"], {**_SPAN, "sensor": "string"})

    @property
    def unchecked(self) -> "DataFrame":
        return as_frame(self._figures["unchecked"], _SPAN)

    def _tables(self) -> Mapping[str, "DataFrame"]:
        return {"damaged": self.damaged, "unchecked": self.unchecked}


class Listing(Result):
    """What `holter.list_recordings` gives."""

    @property
    def recordings(self) -> "DataFrame":
        return as_frame(self._figures["recordings"], _RECORDING)

    def _facts(self) -> Mapping[str, Any]:
        return {**super()._facts(), "recordings": len(self._figures["recordings"])}

    def _tables(self) -> Mapping[str, "DataFrame"]:
        return {"recordings": self.recordings}


@public()
def read(
    path: AnyPath,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    delimiter: str | None = None,
    skip_rows: int | None = None,
    sensor: str | None = None,
) -> Signal:
    """Open a recording's folder, or a file in any format that Holter reads.

    `rate_hz` and `unit` (V, mV, uV, nV or counts) are for a file that states none. `delimiter` and
    `skip_rows` override the guess of a table's layout, and `sensor` an OpenSignals file's sensors.
    Raises HolterError, with the cause and the remedy, when the input cannot be read.
    """
    hints = ReadingHints(delimiter=delimiter, skip_rows=skip_rows, sensor=sensor)
    return open_source(needed_path(path, "only files are read"), rate_hz=rate_hz, unit=unit, **hints).signal


@public()
def info(
    path: AnyPath,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    **hints: Unpack[ReadingHints],
) -> Info:
    """Say what a recording or a file holds, as `holter info` does."""
    selection = selection_of(rate_hz, unit, leads, start_s, end_s, **hints)
    return Info(describe(needed_path(path, "only files are described"), selection))


@public()
def verify(
    path: AnyPath,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    start_s: float | None = None,
    end_s: float | None = None,
    **hints: Unpack[ReadingHints],
) -> Verification:
    """Check the stored samples against their checksums. Damage is a result, and raises nothing."""
    selection = selection_of(rate_hz, unit, None, start_s, end_s, **hints)
    return Verification(verify_input(needed_path(path, "only files have checksums"), selection))


@public()
def list_recordings(folder: AnyPath = "recordings") -> Listing:
    """The recordings in a folder, as `holter list` shows them."""
    from holter.offload import listing

    return Listing(listing.list_recordings(Path(folder)))
