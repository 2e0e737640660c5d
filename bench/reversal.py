"""Swapped limb electrodes, made from twelve-lead strips."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import holter
from bench.rhythm import strips
from bench.run import Run
from bench.signals import in_memory
from bench.table import Table, at_least, counted
from holter.model.stream import Channel, StreamInfo

_CHEST = ["v1", "v2", "v3", "v4", "v5", "v6"]
LEAD_SETS = {
    "12 leads": ["i", "ii", "iii", "avr", "avl", "avf", *_CHEST],
    "I, II, V1 to V6": ["i", "ii", *_CHEST],
    "I and II": ["i", "ii"],
}
NONE, ARMS = "none", "right arm and left arm"
SWAPS = {  # what each lead then shows
    NONE: {},
    ARMS: {"i": "-i", "ii": "iii", "iii": "ii", "avr": "avl", "avl": "avr"},
    "right arm and left leg": {"i": "-iii", "ii": "-ii", "iii": "-i", "avr": "avf", "avf": "avr"},
}
METHOD = (
    "Swaps are made in the plain strips: those of chapman and ptbxl with no finding listed, and those of LUDB"
    " with no pacemaker. With no swap, every strip counts. Named: the finding names the right electrodes."
)


def measure(run: Run) -> Iterator[Table]:
    plain = {record: "pacing" not in _header(record) for record in run.records("ludb")}
    for folder in (run.data / "chapman", run.data / "ptbxl"):
        listed = strips.verdicts(folder) if (folder / strips.LISTING).exists() else {}
        wanted = (name for name in listed if not run.only_records or name in run.only_records)
        plain |= {folder / name: not listed[name] for name in wanted}
    if not plain:
        return
    table = Table("Swapped electrodes", ["Leads", "Swap", "Records", "Claimed %", "Named %"], METHOD)
    for label, leads in LEAD_SETS.items():
        for swap in SWAPS:
            if texts := [_claim(r, leads, swap) for r, is_plain in plain.items() if is_plain or swap == NONE]:
                claimed = 100 * float(np.mean([bool(text) for text in texts]))
                named = None if swap == NONE else 100 * float(np.mean([swap in text for text in texts]))
                target = at_least(claimed, 95) if swap == ARMS and "v6" in leads else None
                table.add(label, swap, counted(len(texts), "record"), claimed, named, target=target)
    yield table


def _header(record: Path) -> str:
    return record.with_suffix(".hea").read_text().lower()


def _claim(record: Path, leads: list[str], swap: str) -> str:
    signal = holter.read(record.with_suffix(".hea"))
    columns = zip(signal.channels, signal.counts().T, strict=True)
    uv = {channel.name.lower(): 1000.0 * counts / channel.counts_per_unit for channel, counts in columns}
    uv |= {f"-{name}": -values for name, values in uv.items()}
    counts = np.column_stack([uv[SWAPS[swap].get(lead, lead)] for lead in leads]).round().astype(np.int16)
    info = StreamInfo(signal.rate_hz, tuple(Channel(lead, "mV", 1000) for lead in leads))
    findings = holter.analyze(in_memory(info, counts)).summary["findings"]
    return " ".join(finding["text"] for finding in findings if finding["kind"] == "lead_reversal")
