"""The memory that the four commands take for 14 days."""

import contextlib
import json
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.fortnight import RATE_HZ, eventful_segment
from bench.review import COLUMNS, EDITS_A_ROUND, LONGEST_S, Reader, Server
from bench.run import Run
from bench.scale import QUICK_S, linked_recording, usage_of
from bench.table import Table, under

LEADS, ROUNDS, LIMIT_MB = 8, 3, 400
FORMATS = ("edf", "wfdb")
METHOD = (
    "Each whole command, on five minutes of the simulated patient repeated, which hold AF, VT, SVT, a pause"
    " and AV block. All but `analyze` use the stored analysis. The server's rows are its peak so far."
)


def measure(run: Run) -> Iterator[Table]:
    length_s = QUICK_S if run.quick else LONGEST_S
    title = f"Memory: {length_s / 3600:g} h of {LEADS} leads at {RATE_HZ} Hz"
    table = Table(title, ["Command", "Peak memory, MB", "CPU time, s"], METHOD)
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as scratch:
        recording, output = (
            linked_recording(Path(scratch), *eventful_segment(LEADS), length_s),
            Path(scratch, "out"),
        )
        usage_of(
            sys.executable, "-m", "holter", "analyze", recording, "--end", "60", "-o", output
        )  # compiles
        commands = {
            "analyze": ["analyze"],
            "report": ["report", "-o", output / "report.pdf"],
            **{f"export, {name}": ["export", "--format", name, "-o", output / "all"] for name in FORMATS},
        }
        for name, (command, *options) in commands.items():
            output.mkdir(exist_ok=True)
            used = usage_of(sys.executable, "-m", "holter", command, recording, *options)
            table.add(name, used.peak_mb, used.cpu_s, target=under(used.peak_mb, LIMIT_MB))
            shutil.rmtree(output)
        with contextlib.closing(Server(recording, length_s)) as server:
            for step in review_steps(server):
                table.add(f"review, {step}", server.peak_mb(), None, target=under(server.peak_mb(), LIMIT_MB))
    yield table


def review_steps(server: Server) -> Iterator[str]:
    """Does each, and then names it."""
    reader = Reader(server)
    yield "opening"
    server.wait_for_overview_s()
    stop = reader.state["stop"]
    for halvings in range(12):
        server.ask(f"strip?start=0&stop={stop >> halvings}&columns={COLUMNS}&filtered=1")
    for path in (
        "template/1",
        "intervals?sample=0",
        "rr_counts",
        "beats?first=0&count=20&lead=0",
        "report/strips",
    ):
        json.loads(server.ask(path))
    yield "browsing"
    for turn in range(ROUNDS):
        reader.edit_at((turn + 0.5) / ROUNDS)
    yield f"{ROUNDS * EDITS_A_ROUND} edits"
    server.ask("report.pdf")
    yield "the PDF"
