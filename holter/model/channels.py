"""Tells ECG leads from the other signals that a file may hold."""

import re
from collections.abc import Sequence

from holter.model.stream import Channel

_OTHER_SIGNALS = re.compile(
    r"pleth|ppg|resp|resp(?:iration|iratory)|abp|art|n?i?bp|pap|cvp|icp|spo|sao|co|etco|temp|temperature"
    r"|aux|pol|eeg|emg|eog|eda|gsr|acc[xyz]?|accel|accelerometer|gyro|hr|pulse|marker|trigger|status|battery|leadoff"
    r"|t|time|timestamps?|seconds?|secs?|ms|samples?|index|counter|nseq"
    r"|fpz?|af|tp|[fcpo]z"  # places on the scalp that are no ECG electrode's name
)
_STANDARD_LEAD = re.compile(r"(lead )?(ml)?(i{1,3}|av[rlf]|v\d?r?|mcl\d?)")


def ecg_columns(channels: Sequence[Channel]) -> list[int]:
    """Where a file calls some channels ECG, those. Otherwise all that may be, or else all voltages."""
    called = any(map(_is_called_ecg, channels))
    tests = (lambda c: may_be_ecg(c) and (not called or _is_called_ecg(c) or _is_standard(c)), _is_voltage)
    found = ([column for column, channel in enumerate(channels) if test(channel)] for test in tests)
    return next(filter(None, found), list(range(len(channels))))


def may_be_ecg(channel: Channel) -> bool:
    """False for what is plainly something else by its sensor, name or unit."""
    if channel.sensor or _is_called_ecg(channel):
        return _is_called_ecg(channel)
    return channel.unit in ("mV", "") and not any(map(_OTHER_SIGNALS.fullmatch, _words(channel)))


def _is_called_ecg(channel: Channel) -> bool:
    if channel.sensor:
        return channel.sensor == "ecg"
    words = set(_words(channel))
    return bool(words & {"ecg", "ekg"}) and not words & {"status", "hr", "rate", "rr", "quality", "off"}


def _is_standard(channel: Channel) -> bool:
    return bool(_STANDARD_LEAD.fullmatch(channel.name.strip().lower()))


def _is_voltage(channel: Channel) -> bool:
    return channel.unit == "mV"


def _words(channel: Channel) -> list[str]:
    return re.findall(r"[a-z]+", channel.name.lower())
