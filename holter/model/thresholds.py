"""What a user may choose about the analysis: the delineator, and the limits of episodes and alerts."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass

from holter.errors import UsageError

FEWEST_IN_RUN = 3  # beats, for the rules. `run_beats` says only what is reported as a run
ENDS_RHYTHM_S = (
    10.0  # a rhythm such as AF is taken to last through a shorter run, or a shorter burst of noise
)


@dataclass(frozen=True, slots=True)
class Thresholds:
    pause_s: float = 2.0
    bradycardia_bpm: float = 50
    tachycardia_bpm: float = 120
    rate_min_s: float = 10
    run_beats: int = 3
    vt_bpm: float = 100
    svt_bpm: float = 100
    pattern_cycles: int = 3
    af_min_s: float = 30
    st_shift_uv: float = 100
    st_min_s: float = 60


DEFAULTS = Thresholds()
NETWORK, DERIVATIVE = DELINEATORS = ("network", "derivative")  # the methods that find and measure beats
_LEAST = {"pause_s": 0.5, "run_beats": 3, "pattern_cycles": 2, "st_shift_uv": 10}
_WHOLE = ("run_beats", "pattern_cycles")
_GREATEST = 100_000


def thresholds_from(changes: Mapping[str, object]) -> Thresholds:
    values = asdict(DEFAULTS)
    for name, given in changes.items():
        if name not in values:
            meant = difflib.get_close_matches(str(name).lower(), values, n=1, cutoff=0.5)
            remedy = f"did you mean {meant[0]}?" if meant else f"choose from {', '.join(values)}"
            raise UsageError(f"there is no threshold {name!r}: {remedy}")
        try:
            value = float(str(given))
        except ValueError:
            value = math.nan
        least, whole = _LEAST.get(name, 0), name in _WHOLE
        if not least <= value <= _GREATEST or (whole and not value.is_integer()):
            raise UsageError(
                f"{name} cannot be {given!r}: give a {'whole ' * whole}number from {least} to {_GREATEST}"
            )
        values[name] = int(value) if whole else value
    if values["bradycardia_bpm"] >= values["tachycardia_bpm"]:
        raise UsageError("bradycardia_bpm must be below tachycardia_bpm: change one of them")
    return Thresholds(**values)


def delineator_named(name: object) -> str:
    if name not in DELINEATORS:
        raise UsageError(f"there is no delineator {name!r}: choose from {', '.join(DELINEATORS)}")
    return str(name)
