"""BIDS physiological recordings: a table without a heading, and JSON files that give its rate and names."""

import csv
import json
import logging
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from holter.errors import HolterError
from holter.model.wording import counted
from holter.storage.archives.content import place_before_gzip
from holter.storage.hints import Hints
from holter.storage.signal import Signal, derived, exact_scales

MAX_JSON_BYTES = 1_000_000
MAX_LEVELS = 4  # from sub-X/ses-Y/func to the data set's root

_WINDOW_S, _WINDOWS, _BAND_HZ, _SHARP_HZ = 4, 15, (1, 30), 10
_LEAST_SHARP_SHARE = 0.003  # of the band's power; an ECG's is usually a hundred times that

_log = logging.getLogger(__name__)


def recognises(path: Path, head: bytes) -> bool:
    if path.suffix.lower() != ".tsv":
        return False
    return "Columns" in _description(path) or bool(
        re.search(r"_(?:physio|stim)$", path.stem) and _sidecars(path)
    )


def input_files(path: Path) -> tuple[list[Path], list[Path]]:
    return [path], _sidecars(path)


def open_file(path: Path, hints: Hints) -> Signal:
    from holter.storage.formats.text import table
    from holter.storage.formats.text.cells import NUMBER, printable, split
    from holter.storage.formats.text.layout import Kind, Layout
    from holter.storage.formats.text.roles import role_by_name
    from holter.storage.formats.text.rows import RowParser
    from holter.storage.formats.text.source import TextSource
    from holter.storage.formats.text.timing import checked_rate

    facts, source = _description(path), TextSource(path, "utf-8-sig", hints)
    names, sidecar = facts.get("Columns"), _sidecars(path)[-1]
    if not isinstance(names, list) or not names or not all(isinstance(name, str) for name in names):
        raise HolterError(f"{sidecar} does not name the columns; list them under Columns")
    source.hints = replace(hints, rate_hz=checked_rate(source, _number(facts.get("SamplingFrequency"))))
    delimiter = "\t" if "\t" in source.head[0] or len(names) == 1 else None
    try:
        first = split(source.head[0].rstrip(), delimiter)
        if len(first) != len(names):
            raise HolterError(
                f"{path} has {counted(len(first), 'column')} between tabs, and {sidecar} names {len(names)}; "
                "correct one of them"
            )
        has_heading = not any(NUMBER.fullmatch(cell) or cell.lower() in ("n/a", "nan", "") for cell in first)
        units = [printable(_unit(facts.get(name))) for name in names]
        layout = Layout(
            int(has_heading), delimiter, [*map(printable, names)], units, [Kind.NUMBER] * len(names)
        )
        spool = RowParser(source, layout, keeps_empty_rows=True).parse()
    except csv.Error as error:
        raise HolterError(f"{path} is not a table ({error}); give text with one sample a row") from error
    roles = [role_by_name(layout, column) for column in range(len(names))]
    signal = table.from_columns(source, "bids", layout, roles, spool, [])
    signal.origin_s = _number(facts.get("StartTime")) or 0.0
    return _with_cardiac_told(signal, path, json.dumps(facts.get("cardiac"), ensure_ascii=False))


def _with_cardiac_told(signal: Signal, path: Path, description: str) -> Signal:
    """BIDS calls an ECG and a pulse wave `cardiac`, and its model description says "pulse" of both."""
    names = [channel.name for channel in signal.channels]
    if "cardiac" not in names or re.search(r"(?i)e[ck]g|electrocardio", description):
        return signal
    cardiac = signal.channels[column := names.index("cardiac")]
    if _is_smooth(signal, column):
        _log.info("%s: cardiac has no sharp complexes, so it is taken for a pulse wave", path)
        channels = [replace(c, sensor="ppg") if c is cardiac else c for c in signal.channels]
        scales = [
            s and replace(s, sensor=c.sensor) for s, c in zip(exact_scales(signal), channels, strict=True)
        ]
        return derived(signal, channels=channels, exact_scales=scales)
    if cardiac.unit != "mV":
        _log.warning(
            "%s: cardiac is no voltage, so it may be a pulse wave, whose beats would get false labels; "
            "look at it before you trust an analysis",
            path,
        )
    return signal


def _is_smooth(signal: Signal, column: int) -> bool:
    import numpy as np

    size = round(_WINDOW_S * signal.rate_hz)
    if signal.rate_hz < 3 * _SHARP_HZ or signal.samples < size:
        return False
    hz, shares = np.fft.rfftfreq(size, 1 / signal.rate_hz), []
    for start in np.linspace(0, signal.samples - size, _WINDOWS, dtype=int).tolist():
        values = signal.read(start, start + size)[:, column]
        if np.ptp(values) > 0:  # neither flat nor with a loss
            power = abs(np.fft.rfft((values - values.mean()) * np.hanning(size))) ** 2
            power[(hz < _BAND_HZ[0]) | (hz >= _BAND_HZ[1])] = 0
            shares.append(power[hz >= _SHARP_HZ].sum() / power.sum())
    return bool(shares and np.median(shares) < _LEAST_SHARP_SHARE)


def _sidecars(path: Path) -> list[Path]:
    """The most general first. One in a folder above applies if its name's parts are all in this one's."""
    place = place_before_gzip(path)
    own, parts = place.with_suffix(".json"), place.stem.split("_")
    found: list[Path] = []
    for folder in place.absolute().parents[:MAX_LEVELS] if parts[-1] in ("physio", "stim") else ():
        fitting = [file for file in folder.glob(f"*{parts[-1]}.json") if {*file.stem.split("_")} < {*parts}]
        found[:0] = sorted(fitting, key=lambda file: len(file.name))
        if (folder / "dataset_description.json").exists():
            break
    return [file for file in (*found, own) if file.is_file()]


def _description(path: Path) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for sidecar in _sidecars(path):
        with sidecar.open("rb") as file:
            text = file.read(MAX_JSON_BYTES)
        try:
            facts |= found if isinstance(found := json.loads(text), dict) else {}
        except (ValueError, RecursionError) as error:
            if b"Columns" in text:  # any other is no concern of ours
                raise HolterError(f"{sidecar} is not valid JSON ({error}); correct it") from error
    return facts


def _unit(column: object) -> str:
    unit = column.get("Units") if isinstance(column, dict) else None
    return unit if isinstance(unit, str) and not re.match(r"(?i)a\.?u\.?$|arb|n/a", unit) else ""


def _number(value: object) -> float | None:
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
