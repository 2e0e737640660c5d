"""Kills a recording on the emulated chip, again and again, and checks the promise each time."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import wfdb

from holter.storage.reader import open_signal
from holter.storage.recording import layout
from tests.end_to_end.command import CHECKOUT, LOST, manifest, only_folder, wait_for

RATE_HZ, SEGMENT_S = 4000, 1
SHORT_SEGMENTS = f"""
import os, sys
from pathlib import Path
from holter.cli.main import main
from holter.storage.recording import layout
layout.SEGMENT_S = {SEGMENT_S}
Path("pid").write_text(str(os.getpid()))
sys.exit(main())
"""


def anchors():
    return [
        a
        for path in Path().glob("recordings/*/recording.json")
        for a in json.loads(path.read_text())["anchors"]
    ]


def kill_repeatedly(kills, flags, monkeypatch):
    """Segments are short, so that many kills come in mid-rotation. Gives the seconds that each one cost."""
    monkeypatch.setattr(layout, "SEGMENT_S", SEGMENT_S)
    random, before, short_s = np.random.default_rng(0), np.empty((0, 2)), []
    command = [
        CHECKOUT / "tests/emulator/run",
        "--",
        sys.executable,
        "-c",
        SHORT_SEGMENTS,
        "--resume",
        "-c",
        "2",
    ]
    for _ in range(kills):
        earlier = len(anchors())
        with subprocess.Popen(
            [*command, *flags], stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            try:
                wait_for(lambda: process.poll() is not None or len(anchors()) > earlier)  # noqa: B023
                time.sleep(random.uniform(0, 2))
                assert process.poll() is None
            finally:
                process.kill()
                killed_s = time.monotonic()
        assert int(Path("pid").read_text()) == process.pid
        before, seconds = _check(before, killed_s, random)
        short_s.append(seconds)
    return short_s


def _check(before, killed_s, random):
    folder, anchor = only_folder(), anchors()[-1]
    flushed = wfdb.rdheader(str(folder / "recording")).sig_len
    _lose_unflushed_bytes(folder, flushed, random)
    counts = open_signal(folder).counts()
    first = max(0, len(before) - RATE_HZ)
    by_wfdb = wfdb.rdrecord(str(folder / "recording"), sampfrom=first, physical=False).d_signal
    assert np.array_equal(by_wfdb, counts[first:flushed])
    assert np.array_equal(counts[: len(before)], before)
    assert not manifest()["complete"]

    new = counts[len(before) :].astype(int)
    slots = np.flatnonzero(new[:, 0] != LOST)
    assert len(np.unique((new[slots] - slots[:, None] - [0, 1000]) % 32768)) == 1
    assert slots[0] > 0 or not len(before)
    return counts, (anchor["sample"] - flushed) / RATE_HZ + killed_s - anchor["monotonic_s"]


def _lose_unflushed_bytes(folder, flushed, random):
    """As a power cut would, and in mid-frame."""
    *whole, last = sorted(folder.glob("*.dat"))
    safe = max(0, 4 * (flushed - len(whole) * SEGMENT_S * RATE_HZ))
    with last.open("r+b") as file:
        file.truncate(random.integers(safe, last.stat().st_size + 1))
