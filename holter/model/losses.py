"""Why the chip's samples are lost. The names are keys in recording.json and in the summary."""

from collections.abc import Mapping

LATE_WAKE_UP, CHIP_FAULT = "late_wake_up", "chip_fault"
DROPS = ("straddled", "unconfirmed", "bad_status", "busy", "ring_full")  # by Holter itself
CAUSES = (LATE_WAKE_UP, CHIP_FAULT, *DROPS)


def dropped(lost_by_cause: Mapping[str, int]) -> int:
    return sum(lost_by_cause.get(cause, 0) for cause in DROPS)


def in_words(lost_by_cause: Mapping[str, int]) -> str:
    drops = ", ".join(f"{lost_by_cause[c]} {c.replace('_', ' ')}" for c in DROPS if lost_by_cause.get(c))
    parts = [f"{lost_by_cause.get(LATE_WAKE_UP, 0)} to late wake-ups"]
    if lost_by_cause.get(CHIP_FAULT):
        parts.append(f"{lost_by_cause[CHIP_FAULT]} to faults of the chip")
    return ", ".join([*parts, f"{dropped(lost_by_cause)} dropped by Holter" + (drops and f" ({drops})")])
