"""Tells ECG leads from the other signals that a file may hold."""

import re
from collections.abc import Sequence

from holter.stream import Channel

_OTHER_SIGNALS = re.compile(
    r"pleth|ppg|resp|resp(?:iration|iratory)|abp|art|n?i?bp|pap|cvp|icp|spo|sao|co|etco|temp|temperature"
    r"|eeg|emg|eog|eda|gsr|acc[xyz]?|accel|accelerometer|gyro|hr|pulse|marker|trigger|status|battery"
    r"|t|time|timestamps?|seconds?|secs?|ms|samples?|index|counter|nseq"
)


def ecg_columns(channels: Sequence[Channel]) -> list[int]:
    """All but those that are plainly not ECG by name or unit, unless none would remain."""
    columns = [column for column, channel in enumerate(channels) if _may_be_ecg(channel)]
    return columns or list(range(len(channels)))


def _may_be_ecg(channel: Channel) -> bool:
    if channel.sensor:
        return channel.sensor == "ecg"
    words = re.findall(r"[a-z]+", channel.name.lower())
    if "ecg" in words or "ekg" in words:
        return True
    return channel.unit in ("mV", "") and not any(_OTHER_SIGNALS.fullmatch(word) for word in words)
