"""Loads the compiled code, which takes seconds, beside a recording that has already begun."""

import logging
import threading

from holter.model.stream import StreamInfo

_log = logging.getLogger(__name__)


class KernelLoader:
    def __init__(self, info: StreamInfo, *, drawing: bool, labelling: bool) -> None:
        self.ready = False
        self._info, self._drawing, self._labelling = info, drawing, labelling
        self._loader: threading.Thread | None = None

    def load(self) -> None:
        try:
            from holter.recorder.warm_up import warm_up

            warm_up(self._info, drawing=self._drawing, labelling=self._labelling)
        except Exception as error:  # the stage at fault will meet it again, and report it
            _log.debug("the rehearsal failed: %r", error)
        self.ready = True

    def load_in_background(self) -> None:
        self._loader = threading.Thread(target=self.load, name="kernels")
        self._loader.start()

    def wait(self) -> None:
        if self._loader:
            self._loader.join()
