"""The recorder's memory over a simulated day."""

import sys
from collections.abc import Iterator

from bench.cost.recorder import peaks_mb
from bench.run import Run
from bench.table import Table, at_most

SAME_MEMORY = 1.02


def measure(run: Run) -> Iterator[Table]:
    if sys.platform != "linux":
        run.notify("Skipped day: recording needs Linux.")
        return
    rates_hz, lengths_h = ((4000,), (0.01, 0.1)) if run.quick else ((4000, 8000), (1, 24))
    columns = ["Rate, Hz", *(f"After {hours:g} h, MB" for hours in lengths_h), "Ratio"]
    method = "Peak resident memory in one run of holter --demo -c 8 -r -a --screenshot, at full speed."
    table = Table("Memory over a simulated day", columns, method)
    for rate_hz in rates_hz:
        early_mb, late_mb = peaks_mb(rate_hz, *(3600 * hours for hours in lengths_h))
        ratio = late_mb / early_mb
        table.add(rate_hz, early_mb, late_mb, ratio, target=at_most(ratio, SAME_MEMORY))
    yield table
