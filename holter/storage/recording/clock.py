"""Which of this machine's clocks can tell how long it was off."""

import time
from pathlib import Path

BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
NTP_FLAG = Path("/run/systemd/timesync/synchronized")
RTC_SECONDS = Path("/sys/class/rtc/rtc0/since_epoch")
RTC_AGREES_S = 3


def boot_id() -> str | None:
    """The monotonic clock runs on for as long as this stays the same."""
    try:
        return BOOT_ID.read_text().strip()
    except OSError:
        return None


def wall_clock_is_set() -> bool:
    """A Pi with no network and no clock battery wakes at the time it last saved, which is no evidence."""
    try:
        return NTP_FLAG.exists() or abs(int(RTC_SECONDS.read_text()) - time.time()) < RTC_AGREES_S
    except (OSError, ValueError):
        return False
