"""The memory and time that `holter export` takes for a day."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.run import Run
from bench.scale import DAY_S, METHOD, QUICK_S, linked_recording, usage_of
from bench.signals import demo_segment
from bench.table import Table, under

LIMIT_MB = 500
TEXT_BYTES_A_COUNT = 14
CASES = ("edf", "ishne", "wfdb", "flac", "csv", "text", "edf --resample 500")


def measure(run: Run) -> Iterator[Table]:
    length_s = QUICK_S if run.quick else DAY_S
    info, counts = demo_segment()
    columns = ["Format", "Peak memory, MB", "CPU time, s", "CPU / analysis", "Size, GB"]
    method = f"{METHOD} Nothing is stored beforehand, so each export but csv finds the beats too."
    table = Table(f"Export: {length_s / 3600:g} h of 8 channels at 4 kHz", columns, method)
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as scratch:
        recording, output = linked_recording(Path(scratch), info, counts, length_s), Path(scratch, "out")
        holter = sys.executable, "-m", "holter"
        usage_of(*holter, "analyze", recording, "--end", "10", "-o", output)  # compiles what is not cached
        analysis = usage_of(*holter, "analyze", recording, "-o", output)
        for case in CASES:
            shutil.rmtree(output, ignore_errors=True)
            text_bytes = length_s * info.rate_hz * (len(info.channels) + 1) * TEXT_BYTES_A_COUNT
            if case in ("csv", "text") and shutil.disk_usage(scratch).free < text_bytes:
                run.notify(f"{case} was left out: it needs {text_bytes / 1e9:.0f} GB of room in {scratch}.")
                continue
            used = usage_of(*holter, "export", recording, "-o", output / "day", "--format", *case.split())
            size_gb = sum(file.stat().st_size for file in output.iterdir()) / 1e9
            figures = used.peak_mb, used.cpu_s, used.cpu_s / analysis.cpu_s, size_gb
            table.add(case, *figures, target=under(used.peak_mb, LIMIT_MB))
    yield table
