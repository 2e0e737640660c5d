"""Tells what each column of a table is for, by its name and its first values."""

from enum import Enum, auto

import numpy as np

from holter.model import channels
from holter.storage.formats.text.headings import TIME_UNITS_PER_S
from holter.storage.formats.text.layout import Kind, Layout
from holter.storage.formats.text.timing import spaced
from holter.storage.signal import Values


class Role(Enum):
    SIGNAL = auto()
    TIME = auto()
    COUNTER = auto()
    MARKER = auto()
    LEAD_OFF = auto()
    ROW_KIND = auto()  # says which signal a row belongs to
    NONE = auto()


def find_roles(layout: Layout, heads: list[Values]) -> list[Role]:
    """`heads` are the columns' first values, NaN where they are no number."""
    rising = [_rises(values) for values in heads]
    roles = [_role(layout, column, heads[column], rising[column]) for column in range(len(heads))]
    # Without names, time or a counter comes first. A ramp among ramps is a signal.
    for column in range(min(2, len(roles) - 1)):
        is_nameless = roles[column] is Role.SIGNAL and not layout.names[column] and not layout.units[column]
        others = [
            up for up, role in list(zip(rising, roles, strict=True))[column + 1 :] if role is Role.SIGNAL
        ]
        if is_nameless and rising[column] and not all(others) and Role.SIGNAL not in roles[:column]:
            is_index = any(layout.names) or Role.TIME in roles or (column == 0 and rising[1])
            roles[column] = Role.COUNTER if is_index and _counts(heads[column]) else Role.TIME
    return roles


def _role(layout: Layout, column: int, values: Values, rises: bool) -> Role:
    name, kind, unit = spaced(layout.names[column]), layout.kinds[column], layout.units[column].casefold()
    if kind is Kind.STAMP:
        return Role.TIME
    if (channels.is_marker(name) or channels.NOTES.fullmatch(name)) and not unit:
        return Role.MARKER
    if kind is Kind.TEXT:
        return Role.ROW_KIND if channels.ROW_KIND.fullmatch(name) else Role.NONE
    if channels.is_lead_off(name) or channels.AD8232_LEAD_OFF.fullmatch(name):
        return Role.LEAD_OFF
    if unit.endswith("v"):
        return Role.SIGNAL
    words = name.split()
    has_unit = unit in TIME_UNITS_PER_S or (bool(words) and words[-1] in TIME_UNITS_PER_S)
    is_time = channels.TIME.fullmatch(" ".join(word for word in words if word not in TIME_UNITS_PER_S))
    if is_time or (rises and (has_unit or channels.MAY_BE_TIME.search(name))):
        return Role.TIME
    is_counter = len(layout.names) > 1 and channels.COUNTER.search(name) and _counts(values)
    return Role.COUNTER if is_counter else Role.SIGNAL


def _rises(values: Values) -> bool:
    """Like time: throughout, and at about the same pace in both halves."""
    known = values[~np.isnan(values)]
    if len(known) < 3:
        return False
    steps = np.diff(known)
    if (steps > 0).all():
        return True
    halves = known[len(known) // 2] - known[0], known[-1] - known[len(known) // 2]
    is_steady = 0 < max(halves) < 2 * min(halves) and np.count_nonzero(steps) > 3
    return bool(len(known) > 50 and is_steady and np.mean(steps < 0) < 0.02)


def _counts(values: Values) -> bool:
    return len(values) > 2 and bool(np.mean(np.diff(values) == 1) > 0.8)
