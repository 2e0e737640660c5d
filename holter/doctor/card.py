"""Whether the disk is fast and large enough for the samples and the beats."""

import os
import tempfile
import time
from pathlib import Path

from holter.doctor.check import Check, pass_or_fail
from holter.model.stream import StreamInfo
from holter.storage.recording import space

MIN_SPEED_FACTOR = 2  # so that a backlog after a stall is cleared
_WRITES = 20
_LONGEST_S = 5


def check_speed(folder: Path, info: StreamInfo) -> Check:
    """Writes as the recorder does: a second's worth at a time, each made durable."""
    second = os.urandom(round(space.bytes_per_s(info, raw=True, analysis=True)))
    times_s: list[float] = []
    try:
        existing = next(level for level in (folder, *folder.absolute().parents) if os.path.lexists(level))
        with tempfile.TemporaryFile(dir=existing) as file:
            if space.room_bytes(folder) < _WRITES * len(second):
                return Check("card_speed", None, "there is no room for a trial")
            while len(times_s) < _WRITES and sum(times_s) < _LONGEST_S:
                began_s = time.perf_counter()
                file.write(second)
                file.flush()
                os.fsync(file.fileno())
                times_s.append(time.perf_counter() - began_s)
    except OSError as error:
        remedy = "check that it is a folder and its permissions, or choose another with -o"
        return Check("card_speed", False, f"cannot write to {folder} ({error.strerror})", remedy)
    factor, slowest_ms = len(times_s) / sum(times_s), 1000 * max(times_s)
    return pass_or_fail(
        "card_speed",
        factor >= MIN_SPEED_FACTOR,
        f"{factor:.1f} times what is needed; the slowest write took {slowest_ms:.0f} ms",
        "use a faster card or a USB disk (-o), or lower -F or -c",
        times_needed=factor,
        slowest_ms=slowest_ms,
    )


def check_space(folder: Path, info: StreamInfo, duration_s: float) -> Check:
    try:
        hours = space.hours_that_fit(folder, info, raw=True, analysis=True)
    except OSError as error:
        return Check("card_space", None, f"cannot look at {folder} ({error.strerror})")
    return pass_or_fail(
        "card_space",
        hours * 3600 >= duration_s,
        f"{hours:.1f} h fit in {folder}, for a recording of {duration_s / 3600:.4g} h",
        "move recordings off the disk, choose another with -o, or lower -F or -c",
        hours=hours,
    )
