"""What a user of `holter eeg` may set, and its defaults. Light enough to import for --help."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

Limits = tuple[float, float]

PASS_BAND_HZ = (1.0, 50.0)
EPOCH_S = 2.0
MICROVOLTS = "uV"
BANDS_HZ = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 50)}


class Rule(NamedTuple):
    limits: Limits
    unit: str
    measure: str


RULES = {
    "extreme": Rule((-75, 75), MICROVOLTS, "every sample"),
    "trend": Rule((-20, 20), MICROVOLTS, "the rise of a fitted line over the epoch"),
    # Pure alpha, a sine, has -1.5. A swing from rail to rail has -2.
    "kurtosis": Rule((-1.8, 5), "", "the excess kurtosis"),
    "spectrum": Rule((-25, 10), "dB", "the spectrum's departure from its mean"),
}


@dataclass(frozen=True)
class Settings:
    band_hz: Limits | None = None  # by default, as much of PASS_BAND_HZ as the rate holds
    epoch_s: float = EPOCH_S
    mains_hz: int | None = None  # 0 for no notch; by default, whichever is found
    # The rules in force. None stands for a rule's default limits.
    rules: Mapping[str, Limits | None] = field(default_factory=lambda: dict.fromkeys(RULES))

    def limits(self, rule: str) -> Limits:
        return self.rules[rule] or RULES[rule].limits

    def applies(self, rule: str, unit: str) -> bool:
        """A default in microvolts says nothing of another unit. A limit that was given is in that unit."""
        return RULES[rule].unit != MICROVOLTS or unit == MICROVOLTS or self.rules[rule] is not None
