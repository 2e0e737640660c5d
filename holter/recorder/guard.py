"""Keeps a fault in the analysis or the screen from ending a recording."""

import logging
import math
import time

RETRY_S = 10.0

_log = logging.getLogger(__name__)


class FaultGuard:
    """Logs only the first failure, and says when the part may be tried again."""

    def __init__(self, part: str) -> None:
        self._part = part
        self._failed_s = -math.inf

    @property
    def may_try(self) -> bool:
        return time.monotonic() - self._failed_s >= RETRY_S

    def report(self, error: Exception) -> None:
        if self._failed_s == -math.inf:
            cause = f"{type(error).__name__}: {error}"
            _log.error("%s failed (%s); the recording goes on, and it is tried again", self._part, cause)
        self._failed_s = time.monotonic()
