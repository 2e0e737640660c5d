"""What a list of corrections comes to: the beats at once, and the analysis when it is first asked for.

See docs/internals/review-edits.md.
"""

import copy
import threading
from collections.abc import Callable

from holter.analysis.result import Analysis, Detection
from holter.analysis.study.edits.beat_table import BeatTable
from holter.analysis.study.edits.corrections import Corrected
from holter.analysis.study.edits.kinds import Edit
from holter.model.beats import Spikes
from holter.model.packed_beats import AnyBeats


class Outcome:
    """Never changes, so any thread may read it while another makes the next."""

    def __init__(
        self, corrected: Corrected, summarise: Callable[[Detection], Analysis], known: Analysis | None
    ) -> None:
        self._corrected, self._summarise, self._analysis = corrected, summarise, known
        self._detection: Detection | None = None
        self._making = threading.Lock()
        self._working = threading.Lock()  # shared with those that follow, so that their tables do not pile up

    @property
    def beats(self) -> AnyBeats:
        """The whole table, which takes a moment to make. `table` gives a part at once."""
        return self._analysis._beats if self._analysis else self._detected().beats

    @property
    def analysis(self) -> Analysis:
        if self._analysis is None:
            with self._working:
                if self._analysis is None:
                    self._analysis = self._summarise(self._detected())
        return self._analysis

    @property
    def table(self) -> BeatTable:
        return self._corrected.table

    @property
    def spikes(self) -> Spikes:
        return self._corrected.spikes

    def after(self, corrections: list[Edit]) -> "Outcome":
        """With these corrections in place of its own."""
        if corrections == self._corrected.edits:
            return self
        new = copy.copy(self)
        new._corrected, new._detection, new._analysis = self._corrected.after(corrections), None, None
        return new

    def _detected(self) -> Detection:
        with self._making:
            self._detection = self._detection or self._corrected.detection()
            return self._detection
