"""Text that came from the system: a file's name, or a word of the command line."""

import re

_UNDECODED = re.compile("[\udc80-\udcff]+")


def decoded(text: str) -> str:
    """Bytes that the locale could not read, as any accent under LC_ALL=C, are taken for UTF-8."""
    return _UNDECODED.sub(
        lambda run: run[0].encode("ascii", "surrogateescape").decode("utf-8", "backslashreplace"), text
    )
