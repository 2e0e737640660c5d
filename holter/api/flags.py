"""Rewords a message that was written for the command line, so that it names arguments in place of flags."""

import os
import re
from collections.abc import Iterable, Mapping
from itertools import product

from holter.storage.formats.registry import WRITERS

# Any other `--some-flag` is `some_flag=`. A key may be a phrase, and the longest that fits is taken.
ARGUMENTS = {
    "--rate": "rate_hz=",
    "--start": "start_s=",
    "--end": "end_s=",
    "--reviewed": "reviewed=True",
    "add --reviewed": "give reviewed=True",
    "--force": "force=True",
    "--resample": "resample_hz=",
    "--beats file": 'beats="file"',
    "give -o": "give path=",
    "folder with -o": "folder",
    "(-F HZ when recording)": "",
    "holter export --resample": "holter.write with resample_hz=",
    **{f"--format {name}": f'format="{name}"' for name in WRITERS},
    **{f"--unit {name}": f'unit="{name}"' for name in ("V", "mV", "uV", "nV", "counts", "s", "ms")},
}

_FLAG = r"--[a-z][a-z0-9]*(?:-[a-z0-9]+)*"
_QUOTED = r"'[^']*'|\"[^\"]*\""
_VALUE = rf"(?P<placeholder> [A-Z]{{2,}}(?:,[A-Z]+)*)|(?P<value> (?:\d+(?:\.\d+)?|{_QUOTED}))"
_COMMAND = rf"run holter [a-z]+ [^;,]*|holter [a-z]+ {_FLAG}"  # to be typed as it stands
_BEGINS, _ENDS = r"(?<![^\s(])", r"(?=[.,;:)]*(?:\s|$))"


def reworded(message: str, flags: Mapping[str, str], users_texts: Iterable[str] = ()) -> str:
    """Quotations, `users_texts`, the names of files that exist and another command's flags stay."""
    table = ARGUMENTS | dict(flags)
    phrases = "|".join(map(re.escape, sorted(table, key=len, reverse=True)))
    pattern = rf"{_BEGINS}(?:(?P<flag>{phrases}|{_FLAG})(?:{_VALUE})?{_ENDS}|{_COMMAND}|{_QUOTED})"
    users = [found.span() for text in users_texts for found in re.finditer(re.escape(text), message)]

    def argument(found: re.Match[str]) -> str:
        if not (flag := found["flag"]):
            return found[0]
        start, stop = found.start() + flag.index("-"), found.end("flag")
        if any(a <= start < b for a, b in users) or _is_in_a_file_name(message, start, stop):
            return found[0]
        name = table.get(flag, f"{flag[2:].replace('-', '_')}=")
        if name.endswith("="):
            return name + (found["value"] or "").strip()
        return name + (found["value"] or found["placeholder"] or "")

    worded = re.sub(pattern, argument, message)
    return worded if worded == message else worded.rstrip()


def _is_in_a_file_name(message: str, start: int, stop: int) -> bool:
    """For a file that the caller did not name, such as one in a folder."""
    firsts = [found.start() for found in re.finditer(_BEGINS, message) if found.start() <= start]
    lasts = [found.start() for found in re.finditer(_ENDS, message) if found.start() >= stop]
    return any(os.path.lexists(message[first:last]) for first, last in product(firsts, lasts))
