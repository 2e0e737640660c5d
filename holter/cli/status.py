"""The recorder's status line, and its summary as text or JSON."""

import contextlib
import json
import shutil

from holter.model import losses
from holter.model.stream import StreamInfo
from holter.model.times import clock, hours_text
from holter.recorder.status import Status, Summary
from holter.sources.base import BAD_FRAMES

_ENDINGS = {"time": "the time was up", "end of input": "the input ended", "disk full": "the disk was full"}
_ENDINGS |= {"button": "finished by the button", "flat battery": "the battery was nearly flat"}


def status_line(status: Status) -> str:
    if status.waiting is not None:
        return status.waiting
    parts = [clock(status.recorded_s)]
    if status.beats is not None:
        parts.append("--- bpm" if status.heart_rate_bpm is None else f"{status.heart_rate_bpm:3.0f} bpm")
    parts.append(f"lost {_lost(status)}")
    if status.bad_frames:
        parts.append(f"bad SPI frames {status.bad_frames}")
    if status.folder:
        with contextlib.suppress(OSError):
            parts.append(f"{shutil.disk_usage(status.folder).free / 1e9:.1f} GB free")
    else:
        parts.append("not saving")
    if battery := status.battery:
        lasts = "" if battery.hours_left is None else f" {hours_text(battery.hours_left)}"
        state = " charging" if battery.charging else " LOW" if battery.low else ""
        parts.append(f"battery {battery.percent:.0f} %{lasts}{state}")
    if status.electrodes_off:
        parts.append(f"off: {' '.join(status.electrodes_off)}")
    return "   ".join([*parts, *(f"ALERT {alert}" for alert in status.alerts[:1])])


def summary_text(summary: Summary, info: StreamInfo) -> str:
    status = summary.status
    ending = _ENDINGS.get(summary.ended_by, f"stopped by {summary.ended_by}")
    channels = f"{len(info.channels)} channel{'s' * (len(info.channels) > 1)}"
    measured = f" (measured {status.measured_rate_hz:.3f} Hz)" if status.measured_rate_hz else ""
    mean = f", mean {status.mean_heart_rate_bpm:.1f} bpm" if status.mean_heart_rate_bpm else ""
    rows = {
        "Length": f"{clock(round(status.recorded_s))} ({ending})",
        "Samples": f"{status.samples} x {channels} at {info.rate_hz:g} Hz{measured}",
        "Lost": _lost(status),
        "Causes": losses.in_words(dict(status.lost_by_cause)) if status.lost_by_cause else None,
        "Bad frames": f"{status.bad_frames}; {BAD_FRAMES}" if status.bad_frames else None,
        "Beats": None if status.beats is None else f"{status.beats}{mean}",
        "Markers": status.markers or None,
        "Screenshot": summary.screenshot,
        "Recording": status.folder or "nothing was saved",
    }
    return "\n".join(f"{name + ':':<12}{value}" for name, value in rows.items() if value is not None)


def summary_json(summary: Summary, info: StreamInfo) -> str:
    status = summary.status
    not_analysed = "the beats were not looked for; add -a"
    no_rate = not_analysed if status.beats is None else "no two beats in a row were found"
    may_be_null = {
        "folder": (status.folder, "nothing was saved"),
        "screenshot": (summary.screenshot, "none was asked for"),
        "measured_rate_hz": (
            status.measured_rate_hz,
            "only the chip's rate is measured, and a BITalino's after a minute",
        ),
        "beats": (status.beats, not_analysed),
        "mean_heart_rate_bpm": (status.mean_heart_rate_bpm, no_rate),
    }
    result = {
        "ended_by": summary.ended_by,
        "duration_s": status.recorded_s,
        "rate_hz": info.rate_hz,
        "channels": [channel.name for channel in info.channels],
        "samples": status.samples,
        "lost_samples": status.lost_samples,
        "lost_by_cause": dict(status.lost_by_cause),
        "dropped_samples": losses.dropped(dict(status.lost_by_cause)),
        "bad_frames": status.bad_frames,
        "markers": status.markers,
        **{name: value for name, (value, _) in may_be_null.items()},
        "null_reasons": {name: reason for name, (value, reason) in may_be_null.items() if value is None},
    }
    return json.dumps(result, indent=1, default=str)


def _lost(status: Status) -> str:
    if not status.lost_samples:
        return "0"
    return f"{status.lost_samples} ({100 * status.lost_samples / status.samples:.3g} %)"
