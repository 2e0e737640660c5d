import json
import os
import subprocess
import sys

import numpy as np

from tests.end_to_end.command import (
    CHECKOUT,
    PATIENCE_S,
    checked_counter,
    holter,
    only_folder,
    table,
    wait_for_samples,
)
from tests.end_to_end.kills import kill_repeatedly

STALLING_CARD = """
import os, sys, time
from holter.cli.main import main
from holter.storage.recording.segments import SegmentWriter
append = SegmentWriter.append
def stall_once(*arguments):
    SegmentWriter.append = append
    time.sleep(10)
    print("stalled")
    append(*arguments)
SegmentWriter.append = stall_once
sys.exit(main())
"""


def test_a_killed_recording_opens_as_it_lies_and_goes_on(monkeypatch):
    kill_repeatedly(3, ["-r"], monkeypatch)
    assert [e["detail"] for e in table("episodes.csv") if e["detail"]] == 2 * ["the recorder was off"]


def test_capture_goes_on_through_a_stall_of_ten_seconds():
    command = [CHECKOUT / "tests/emulator/run", "--", sys.executable, "-c", STALLING_CARD]
    assert b"stalled" in subprocess.check_output(
        [*command, "-F", "125", "-t", "11", "-r"], timeout=PATIENCE_S
    )
    lost = checked_counter()
    assert len(lost) == 11 * 125
    # A busy machine misses ticks here and there. A full ring, or a capture that waited, leaves one long gap.
    longest_gap = np.diff(np.flatnonzero(np.r_[True, ~lost, True])).max() - 1
    assert longest_gap < 125


def test_the_chip_is_stored_while_the_first_compile_runs(start, tmp_path):
    process = start(
        "-F", 500, "-r", "-a", chip=(), env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    )
    while "compiling" not in (line := process.stderr.readline()):
        assert line
    wait_for_samples(process, 500)
    process.kill()
    process.wait()
    described = json.loads(holter("info", only_folder(), "--json").stdout)
    assert described["channels"][0]["samples"] >= 500
    assert (described["complete"], table("beats.csv")) == (False, [])
