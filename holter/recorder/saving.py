"""Opens the recording that a run writes to, and closes it however the run ends."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from holter.errors import HolterError
from holter.recorder import folders
from holter.recorder.settings import Settings
from holter.sources.base import Source
from holter.storage.recording import space
from holter.storage.recording.resume import reopen_unfinished
from holter.storage.recording.writer import RecordingWriter, new_recording

_log = logging.getLogger(__name__)


@contextmanager
def started(source: Source, settings: Settings, total_samples: float) -> Iterator[RecordingWriter | None]:
    """Starts the source. The recording is left unfinished, unless the caller closes it first."""
    if not settings.saving:
        source.start()
        yield None
        return
    output, info = settings.output, source.info
    with folders.removed_if_unused(output):
        writer = reopen_unfinished(output, info, settings.stored, total_samples) if settings.resume else None
        try:
            source.start()  # after the slow reopening, and before a new recording takes its start time
            writer = writer or new_recording(
                output, info, settings=settings.stored, raw=settings.raw, analysis=settings.analysis
            )
            _warn_of_room(source, settings, total_samples - writer.samples)
            yield writer
        finally:
            if writer:
                with suppress(HolterError):  # the first failure is the one to tell
                    writer.close(source.measured_rate_hz, complete=False)
                writer.discard_if_empty()


def _warn_of_room(source: Source, settings: Settings, samples: float) -> None:
    hours = space.hours_that_fit(settings.output, source.info, raw=settings.raw, analysis=settings.analysis)
    wanted_hours = samples / source.info.rate_hz / 3600
    if hours < wanted_hours < math.inf:
        _log.warning(
            "the disk has room for %.3g of the %.3g hours, and the recording stops there: "
            "free some, or lower -F or -c",
            hours,
            wanted_hours,
        )
