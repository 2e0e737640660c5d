"""The a-wave and b-wave of a flash electroretinogram."""

from dataclasses import asdict, dataclass

import numpy as np

from holter.errors import UsageError
from holter.lab.common.base import Json
from holter.lab.common.blocks import Array

ARTEFACT_MS = 3  # of the flash itself; the retina is slower
LATEST_A_MS, LATEST_B_MS = 50, 200  # later come the photopic negative response, and the c-wave
LATER_DIP = 0.1  # of a b-wave: if the signal falls that much further, the a trough is not its foot
NOISE_PEAKS, TOLERATED = 2, 0.05  # standard deviations; and a share of the waves' height


@dataclass(frozen=True, slots=True)
class Wave:
    amplitude_uv: float | None = None
    time_ms: float | None = None


def waves(time_ms: Array, values_uv: Array, is_calibrated: bool = True) -> Json:
    """The trough and the later peak with the greatest rise between them. The baseline is at 0.

    The highest point alone would not do: a b-wave may stay below the baseline.
    """
    searched = (time_ms >= ARTEFACT_MS) & (time_ms <= LATEST_B_MS)
    time_ms, values_uv = time_ms[searched], values_uv[searched]
    if not len(early := values_uv[time_ms <= LATEST_A_MS]):
        raise UsageError(f"an a-wave needs samples from {ARTEFACT_MS} to {LATEST_A_MS} ms; widen --window")
    troughs = np.pad(np.minimum.accumulate(early), (0, len(values_uv) - len(early)), "edge")
    rises = values_uv - troughs
    b = int(rises.argmax())
    a = int(early[: b + 1 if b else None].argmin())
    a_wave = Wave(float(-early[a]), float(time_ms[a]))
    b_wave = Wave(float(rises[b]), float(time_ms[b]))
    reasons = {}
    if early[a] >= 0:
        a_wave, reasons["a_wave"] = Wave(), "nothing dips below the baseline"
    elif a == len(early) - 1 and not (values_uv[a + 1 : a + 2] >= early[a]).any():
        a_wave, reasons["a_wave"] = Wave(), f"it is still falling at {time_ms[a]:.0f} ms"
    if not b:
        b_wave, reasons["b_wave"] = Wave(), "nothing rises after the flash"
    elif b == len(rises) - 1:
        b_wave, reasons["b_wave"] = Wave(), f"it is still rising at {time_ms[b]:.0f} ms"
    elif troughs[b] - values_uv[:b].min() > LATER_DIP * rises[b] and values_uv[b] < rises[b] / 2:
        b_wave, reasons["b_wave"] = Wave(), f"the trough before it comes after {LATEST_A_MS} ms"
    if not is_calibrated:
        a_wave, b_wave = Wave(None, a_wave.time_ms), Wave(None, b_wave.time_ms)
        reasons["amplitude_uv"] = "the signal is not calibrated as a voltage"
    return {"a_wave": asdict(a_wave), "b_wave": asdict(b_wave), "null_reasons": reasons}


def quality_warning(time_ms: Array, values: Array) -> str | None:
    """Why the waves may not be what they seem, with the remedy."""
    is_searched = (time_ms >= ARTEFACT_MS) & (time_ms <= LATEST_B_MS)
    before, searched, searched_ms = values[time_ms < 0], values[is_searched], time_ms[is_searched]
    noise = NOISE_PEAKS * float(before.std()) if len(before) else 0.0
    depth, deepest = -searched.min(), int(searched.argmin())
    # An a-wave is the first to come, and early.
    if depth > max(searched.max(), 3 * noise) and (
        searched_ms[deepest] > LATEST_A_MS or searched[: deepest + 1].max() > max(depth / 5, 2 * noise)
    ):
        return "its largest wave is a trough, and no a-wave; if the electrodes were swapped, give --invert"
    if noise > TOLERATED * np.ptp(searched) > 0:
        return (
            f"the noise before the flash reaches {noise / np.ptp(searched):.0%} of the waves' height, and "
            "adds to their amplitudes; filter with --band, or average more trials"
        )
    return None
