"""Keeps the monitor on a screen that may be missing, be pulled out, or fail."""

import contextlib
import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from holter.errors import HolterError
from holter.fb.device import (
    DesktopError,
    Framebuffer,
    Mode,
    NoScreenError,
    memory_framebuffer,
    open_framebuffer,
)
from holter.model.hook_up import HookUp
from holter.model.stream import Block, StreamInfo
from holter.model.thresholds import NETWORK
from holter.recorder.blanking import Blanker
from holter.recorder.guard import FaultGuard, KernelLoader
from holter.recorder.live_analysis import HELD_BACK_S
from holter.recorder.settings import Settings
from holter.recorder.status import Status
from holter.recorder.timer import Every
from holter.recorder.vitals import VitalsReader, news_in
from holter.storage.files import reporting_write_errors

if TYPE_CHECKING:  # it brings in the compiler, which the first samples do not wait for
    from holter.fb.monitor import Monitor
    from holter.fb.pages import Pages

FIRST_FRAMEBUFFER = Path("/dev/fb0")
LOOK_EVERY_S = 1.0
VITALS_EVERY_S = 0.2
WHOLE_FRAME_EVERY_S = 0.11  # at least; each block brings one anyway
EARLY_ACTIONS = 1200  # the blocks of 20 s

_log = logging.getLogger(__name__)


class Display:
    """The constructor tests the screen, and releases it until there is something to draw."""

    def __init__(self, settings: Settings, info: StreamInfo, kernels: KernelLoader) -> None:
        self._info, self._kernels = info, kernels
        self._scope, self._has_ecg = settings.scope, settings.has_ecg
        self._marks_late_s = HELD_BACK_S[settings.delineator] - HELD_BACK_S[NETWORK]
        # A scope begins with the raw signal, which no analysis brings later.
        self._early: deque[Callable[[Monitor], None]] = deque(maxlen=EARLY_ACTIONS if settings.scope else 0)
        self._mode = None if settings.fb_mode is None else Mode.parse(settings.fb_mode)
        self._path = (settings.fb or FIRST_FRAMEBUFFER) if settings.screen else None  # None: in memory
        self._guard = FaultGuard("the screen")
        self._framebuffer: Framebuffer | None = None
        self._pages: Pages | None = None
        self._identity: object = None
        self._looked_s = -math.inf
        self._missing: type[NoScreenError] | None = None
        self._vitals_due, self._reader = Every(VITALS_EVERY_S), VitalsReader()
        self._status: Status | None = None  # of the last whole frame; None once the pages were used since
        self._whole_frame_s = 0.0
        self._blanker = Blanker(settings.blank_s)
        try:
            self._open().close()
        except HolterError as error:
            if settings.screenshot and not settings.fb:
                level = logging.WARNING if isinstance(error, DesktopError) else logging.DEBUG
                _log.log(level, "drawing for the screenshot alone (%s)", error)
                self._path = None
            elif isinstance(error, NoScreenError) and settings.saving:
                self._note_missing(error)
            else:
                raise

    @property
    def hides_console(self) -> bool:
        return self._path is not None and not self._path.is_file()

    def look(self, now_s: float) -> None:
        """Attach a screen that has been plugged in, drop one that has gone, and take one back from getty."""
        if abs(now_s - self._looked_s) < LOOK_EVERY_S or not (self._kernels.ready and self._guard.may_try):
            return
        self._looked_s = now_s
        if self._framebuffer and (self._identity != self._identify() or self._framebuffer.is_hidden):
            self.close()
        if not self._pages:
            self._attach()
        self._on_pages(lambda pages: pages.reclaim())
        while self._pages and self._early:
            self.use(self._early.popleft())

    def use(self, action: Callable[["Monitor"], None]) -> None:
        """While there is no monitor, only a scope keeps the action for later."""
        if self._pages:
            self._on_pages(lambda pages: action(pages.monitor))
        else:
            self._early.append(action)

    def draw(self, now_s: float, status: Status) -> None:
        """Most frames follow no news, and only move the trace."""
        if self._pages and status is self._status and 0 < now_s - self._whole_frame_s < WHOLE_FRAME_EVERY_S:
            try:
                self._pages.monitor.draw_on(now_s)
            except Exception as error:
                self._fail(error)
            return
        if not self._is_lit(now_s, news_in(status)):
            return
        if self._vitals_due.is_due(now_s):
            self._vitals = self._reader.of(status)
        self._on_pages(lambda pages: pages.draw_monitor(now_s, self._vitals))
        self._status, self._whole_frame_s = status, now_s

    def draw_hook_up(self, now_s: float, hook_up: HookUp, block: Block | None = None) -> None:
        """In place of `draw`, at each tick, with the samples that have come since the last."""
        lit = self._is_lit(now_s, (hook_up.verdict, *hook_up.loose, *hook_up.swapped))
        if block:
            self._on_pages(lambda pages: pages.add_to_hook_up(block))
        if lit:
            self._on_pages(lambda pages: pages.draw_hook_up(now_s, hook_up))

    def draw_notice(self, now_s: float, title: str, *lines: str) -> None:
        """In place of `draw`, at each tick while there is no signal: "READY", and what to press."""
        if self._is_lit(now_s, (title,)):
            self._on_pages(lambda pages: pages.draw_notice(now_s, title, lines))

    def wake(self) -> bool:
        """Light the screen, and begin its time again. True if it was dark."""
        return self._blanker.wake()

    def draw_last_frame(self, status: Status, screenshot: Path | None) -> None:
        self.look(math.inf)
        # Rounded as in the summary, or 14.9999 s would read as 14.
        left_s = status.left_s and round(status.left_s)
        rounded = replace(status, recorded_s=round(status.recorded_s), left_s=left_s)
        self._on_pages(lambda pages: pages.draw_last_frame(self._reader.of(rounded)))
        if not screenshot:
            return
        if not self._framebuffer:
            raise HolterError(f"{screenshot} was not saved, as nothing was drawn; see the messages above")
        from holter.fb.device import save_png

        with reporting_write_errors(screenshot.parent):
            screenshot.parent.mkdir(parents=True, exist_ok=True)
        save_png(self._framebuffer, screenshot)

    def close(self) -> None:
        """A trace that stood still would pass for a live one, so the console is given back."""
        framebuffer, self._framebuffer, self._pages = self._framebuffer, None, None
        if framebuffer:
            framebuffer.close()

    def _is_lit(self, now_s: float, news: tuple[str, ...]) -> bool:
        self.look(now_s)
        if self._blanker.is_dark(now_s, news):
            self._on_pages(lambda pages: pages.darken())
            return False
        return self._pages is not None

    def _on_pages(self, action: Callable[["Pages"], None]) -> None:
        self._status = None
        if self._pages:
            try:
                action(self._pages)
            except Exception as error:
                self._fail(error)

    def _open(self) -> Framebuffer:
        return open_framebuffer(self._path, self._mode) if self._path else memory_framebuffer(self._mode)

    def _identify(self) -> object:
        with contextlib.suppress(OSError):
            return self._path and self._path.stat().st_ino
        return None

    def _attach(self) -> None:
        try:
            from holter.fb.monitor import Monitor
            from holter.fb.pages import Pages

            self._framebuffer, self._identity = self._open(), self._identify()
            monitor = Monitor(
                self._framebuffer,
                self._info,
                scope=self._scope,
                has_ecg=self._has_ecg,
                marks_late_s=self._marks_late_s,
            )
            self._pages = Pages(self._framebuffer, self._info, monitor)
        except NoScreenError as error:
            self._note_missing(error)
        except Exception as error:
            self._fail(error)
        else:
            if self._missing:
                _log.info("drawing on %s", self._path)
            self._missing = None

    def _note_missing(self, error: NoScreenError) -> None:
        if self._missing is not type(error):
            absent = f"there is no screen at {self._path}; it is used when it appears"
            _log.warning("%s", error if isinstance(error, DesktopError) else absent)
        self._missing = type(error)

    def _fail(self, error: Exception) -> None:
        self._guard.report(error)
        self.close()
