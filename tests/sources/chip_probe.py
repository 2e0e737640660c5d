"""Runs ChipSource as the recorder does, for tests that start it under the emulator.

Takes a JSON request and a path for the result. Prints a line once samples flow.
"""

import json
import logging.handlers
import os
import sys
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from holter.ads1198 import capture
from holter.ads1198.settings import ChipSettings
from holter.errors import HolterError
from holter.model.stream import LOST
from holter.sources.chip import ChipSource
from holter.spi.gpio import find_chip


def record(source, seconds, idle_s, is_recovering):
    """For `seconds` after the last recovery that is waited for."""
    source.start()
    blocks, flowing, since = [], False, 0
    while not blocks or blocks[-1].stop < since + seconds * source.info.rate_hz:
        time.sleep(1 / 60)
        block = source.read(1000)
        assert block.start == (blocks[-1].stop if blocks else 0)
        assert len(block.counts) <= 1000 and block.counts.flags.c_contiguous
        blocks.append(block)
        if is_recovering():
            since = block.stop
        if not flowing and (block.counts != LOST).any():
            flowing = True
            print("flowing", flush=True)
            time.sleep(idle_s)
    return blocks


def blocked_signals_of_capture_thread():
    for task in Path("/proc/self/task").iterdir():
        if (task / "comm").read_text().strip() == "holter-capture":
            status = dict(line.split(":", 1) for line in (task / "status").read_text().splitlines())
            return int(status["SigBlk"], 16)
    return None


def cores_of_threads():
    tasks = Path("/proc/self/task").iterdir()
    return [((t / "comm").read_text().strip(), sorted(os.sched_getaffinity(int(t.name)))) for t in tasks]


def probe(
    path, settings, seconds, idle_s=0, ring_s=capture.RING_S, busy_pin=None, recoveries=0, sleeps=False
):
    capture.sleeps_between_ticks = lambda: sleeps
    capture.RING_S = ring_s
    rival = busy_pin and find_chip(None).output(busy_pin, "rival", high=False)
    with suppress(OSError):  # the emulator opens descriptors of its own at the first touch
        Path(ChipSettings().spi_device).open("r+b", buffering=0).close()
    open_before = set(Path("/proc/self/fd").iterdir())
    told = logging.handlers.BufferingHandler(1000)
    logging.getLogger("holter.ads1198.recovery").addHandler(told)
    source = ChipSource(ChipSettings(**settings))
    try:
        blocks = record(source, seconds, idle_s, lambda: len(told.buffer) < 2 * recoveries)
    except HolterError as error:
        result = {"error": str(error)}  # and start() must have cleaned up by itself
    else:
        with closing(source):
            np.save(path.with_suffix(".npy"), np.concatenate([block.counts for block in blocks]))
            result = {
                "rate_hz": source.measured_rate_hz,
                "bad_frames": source.bad_frames,
                "lost_by_cause": sum((Counter(dict(block.lost_by_cause)) for block in blocks), Counter()),
                "cores": cores_of_threads(),
                "messages": [record.getMessage() for record in told.buffer],
                "electrodes_off": [block.electrodes_off for block in blocks],
                "blocked_signals": blocked_signals_of_capture_thread(),
            }
        source.close()
    result["leaked_fds"] = len(set(Path("/proc/self/fd").iterdir()) - open_before)
    if rival:
        rival.close()
    path.write_text(json.dumps(result))


if __name__ == "__main__":
    logging.getLogger("holter").setLevel(logging.INFO)
    probe(Path(sys.argv[2]), **json.loads(sys.argv[1]))
