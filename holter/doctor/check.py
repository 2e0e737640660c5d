"""What one check found."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from holter.errors import HolterError

_CAUSE_AND_REMEDY = re.compile(r"(.*)[:;] (?![^()]*\))(.*)", re.DOTALL)  # the last break outside brackets


@dataclass(frozen=True, slots=True)
class Check:
    name: str
    ok: bool | None  # None: it cannot be checked here, and `detail` says why
    detail: str
    remedy: str | None = None  # with every failure, and only then
    measured: Mapping[str, object] = field(default_factory=dict)


def pass_or_fail(name: str, ok: bool, detail: str, remedy: str, **measured: object) -> Check:
    return Check(name, ok, detail, None if ok else remedy, measured)


def failed(name: str, error: HolterError) -> Check:
    parts = _CAUSE_AND_REMEDY.fullmatch(str(error))
    cause, remedy = parts.groups() if parts else (str(error), str(error))
    return Check(name, False, cause, remedy)
