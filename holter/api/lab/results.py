"""What the lab functions give. A table is made each time that it is asked for."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from holter.api.edge import public
from holter.api.results import PlottedResult, as_frame
from holter.lab.common.base import Json, LabResult, Row, reasons_text
from holter.storage.signal import Signal

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from holter.lab.clean import tool as clean
    from holter.lab.eeg import result as eeg
    from holter.lab.emg import result as emg
    from holter.lab.evoked import tool as evoked
    from holter.lab.spectrum import tool as spectrum

# Any other column holds floats. Each has its type even when it has no rows, or only missing values.
_TEXTS = ("channel", "unit", "band", "curve", "stretch", "point", "rule", "null_reasons")
_COUNTS = ("epoch", "epochs", "rejected", "harmonics", "fatigue_windows")
_DTYPES = {**dict.fromkeys(_TEXTS, "string"), **dict.fromkeys(_COUNTS, "int64"), "burst": "Int64"}


class _Drawn(PlottedResult):
    def __init__(self, result: LabResult, figures: Json | None = None) -> None:
        super().__init__(figures or result.to_dict())
        self._draw = result.figure

    @public()
    def plot(self) -> "Figure":
        """A new Matplotlib figure: the one that the command saves."""
        return self._draw()

    def _facts(self) -> Mapping[str, object]:
        names = [channel["name"] for channel in self._figures["channels"]]
        return {"channels": names, **super()._facts()}

    def _of_channels(self, *keys: str) -> "DataFrame":
        rows = (
            (*_named(c), *(len(c[key]) if key == "harmonics" else c[key] for key in keys), _reasons(c))
            for c in self._figures["channels"]
        )
        return _frame(("channel", "unit", *keys, "null_reasons"), rows)


class Spectrum(_Drawn):
    """What `holter.spectrum` gives."""

    overlap_percent: float

    def __init__(self, result: "spectrum.Result") -> None:
        super().__init__(result)
        self._result = result

    @property
    def channels(self) -> "DataFrame":
        """A row for each channel."""
        keys = "rate_hz", "segment_s", "peak_hz", "median_hz", "total_power", "fft_peak_hz", "fft_amplitude"
        return self._of_channels(*keys)

    @property
    def bands(self) -> "DataFrame":
        """A row for each channel and band."""
        keys = "low_hz", "high_hz", "power"
        rows = (
            (*_named(channel), name, *(band[key] for key in keys))
            for channel in self._figures["channels"]
            for name, band in channel["bands"].items()
        )
        return _frame(("channel", "unit", "band", *keys), rows)

    @property
    def curves(self) -> "DataFrame":
        """Welch's density and the FFT's amplitude."""
        return _headed(self._result.curves())

    def _tables(self) -> Mapping[str, "DataFrame"]:
        return {"channels": self.channels, **({"bands": self.bands} if len(self.bands) else {})}


class Cleaned(_Drawn):
    """What `holter.clean` gives. `signal` is the cleaned signal, and `files` are those that were written."""

    rate_hz: float
    samples: int
    low_pass_hz: float | None

    def __init__(self, result: "clean.Result", figures: Json, signal: Signal) -> None:
        super().__init__(result, figures)
        self.signal = signal
        self.files = tuple(map(Path, figures["files"]))

    @property
    def channels(self) -> "DataFrame":
        """A row for each cleaned channel, with its hum before and after."""
        keys = "mains_hz", "harmonics", "hum_rms_before", "hum_rms_after", "hum_fall_db", "hum_over_floor_db"
        return self._of_channels(*keys)

    def _tables(self) -> Mapping[str, "DataFrame"]:
        return {"channels": self.channels}


class Evoked(_Drawn):
    """What `holter.evoked` gives."""

    stimuli: int
    trials: int
    rejected: int
    incomplete: int
    codes: dict[str, int]
    rate_hz: float

    def __init__(self, result: "evoked.Result") -> None:
        super().__init__(result)
        self._result = result

    @property
    def points(self) -> "DataFrame":
        """A row for each channel's peak and trough, or for its a-wave and b-wave."""
        names = ("a_wave", "b_wave") if self._result.settings.erg else ("peak", "trough")
        rows = (_point(channel, name) for channel in self._figures["channels"] for name in names)
        return _frame(
            ("channel", "unit", "point", "time_s", "amplitude", "standard_error", "null_reasons"), rows
        )

    @property
    def curves(self) -> "DataFrame":
        """Each channel's average and its standard error, against the time from the stimulus."""
        table = _headed(self._result.curves()).rename(columns={"time_ms": "time_s"})
        return table.assign(time_s=table["time_s"] / 1000)

    def _tables(self) -> Mapping[str, "DataFrame"]:
        return {"points": self.points}


class Emg(_Drawn):
    """What `holter.emg` gives."""

    rate_hz: float

    def __init__(self, result: "emg.Result") -> None:
        super().__init__(result)
        self._result = result

    @property
    def bursts(self) -> "DataFrame":
        """A row for each channel's contractions."""
        return self._stretches("burst")

    @property
    def channels(self) -> "DataFrame":
        """A row for each channel's whole range."""
        return self._stretches("whole").drop(columns="burst")

    @property
    def fatigue(self) -> "DataFrame":
        """The median frequency of each window that the slopes are fitted to."""
        rows = (
            (c.name, number or None, *point)
            for c in self._result.channels
            for number, each in list(enumerate(c.burst_fatigues, 1)) or [(0, c.whole_fatigue)]
            for point in zip(each.time_s.tolist(), each.median_hz.tolist(), strict=True)
        )
        return _frame(("channel", "burst", "time_s", "median_hz"), rows)

    @property
    def curves(self) -> "DataFrame":
        """Each sample raw and filtered, with both envelopes."""
        import pandas as pd

        result, tables = self._result, []
        for c in result.channels:  # by columns, as there may be millions of rows
            values = np.concatenate(list(result.curve_blocks(c)))
            table = pd.DataFrame(values, columns=["time_s", "raw", "filtered", "mean_absolute", "rms"])
            table.insert(0, "unit", c.unit or "a.u.")
            table.insert(0, "channel", c.name)
            tables.append(table.astype({"channel": "string", "unit": "string"}))
        return pd.concat(tables, ignore_index=True)

    def _stretches(self, kind: str) -> "DataFrame":
        from holter.lab.emg.result import COLUMNS, tidy_rows

        table = _frame(COLUMNS, tidy_rows(dict(self._figures)))
        return table[table["stretch"] == kind].drop(columns="stretch").reset_index(drop=True)

    def _tables(self) -> Mapping[str, "DataFrame"]:
        return {"bursts": self.bursts, "channels": self.channels}


class Eeg(_Drawn):
    """What `holter.eeg` gives."""

    epochs: int
    rejected: int
    epoch_s: float
    rate_hz: float
    mains_hz: float | None

    def __init__(self, result: "eeg.Result") -> None:
        super().__init__(result)
        self._result = result

    @property
    def bands(self) -> "DataFrame":
        """A row for each channel and band."""
        from holter.lab.eeg.result import COLUMNS, tidy_rows

        return _frame(COLUMNS, tidy_rows(dict(self._figures)))

    @property
    def by_epoch(self) -> "DataFrame":
        """A row for each channel, epoch and band. A rejected epoch's figures are missing."""
        from holter.lab.eeg.result import EPOCH_COLUMNS, epoch_rows

        result = self._result
        channels = [{"name": c.name, "unit": c.unit, "by_epoch": result.by_epoch(c)} for c in result.channels]
        return _frame(EPOCH_COLUMNS, epoch_rows({"channels": channels}))

    @property
    def rejections(self) -> "DataFrame":
        """A row for each rejected epoch, rule that it broke, and channel that broke it."""
        rows = (
            (each["epoch"], each["start_s"], each["end_s"], rule, name)
            for each in self._figures["rejections"]
            for rule, names in each["rules"].items()
            for name in names
        )
        return _frame(("epoch", "start_s", "end_s", "rule", "channel"), rows)

    @property
    def curves(self) -> "DataFrame":
        """Each channel's density over the kept epochs."""
        return _headed(self._result.curves())

    def _tables(self) -> Mapping[str, "DataFrame"]:
        return {"bands": self.bands, "rejections": self.rejections}


def _frame(columns: Sequence[Any], rows: Iterable[Row]) -> "DataFrame":
    return as_frame(rows, {name: _DTYPES.get(name, "float64") for name in columns})


def _headed(rows: Iterable[Row]) -> "DataFrame":
    headings, *others = rows
    return _frame(headings, others)


def _named(channel: Json) -> Row:
    return channel["name"], channel["unit"] or "a.u."


def _reasons(channel: Json) -> str | None:
    return reasons_text(channel["null_reasons"])


def _point(channel: Json, name: str) -> Row:
    point, time_ms = channel[name], channel[name]["time_ms"]
    columns = {
        name: name,
        "time_ms": "time_s",
        "amplitude_uv": "amplitude",
        "standard_error": "standard_error",
    }
    reasons = {columns[key]: reason for key, reason in channel["null_reasons"].items() if key in columns}
    figures = point.get("amplitude", point.get("amplitude_uv")), point.get("standard_error")
    return (
        *_named(channel),
        name,
        None if time_ms is None else time_ms / 1000,
        *figures,
        reasons_text(reasons),
    )
