"""One screen, which shows the monitor, the hook-up or a notice, or is dark."""

import numpy as np

from holter.fb.device import Framebuffer
from holter.fb.hook_up import HookUpView
from holter.fb.layout import Layout
from holter.fb.monitor import Monitor
from holter.fb.notice import notice
from holter.fb.panel import Vitals
from holter.fb.repair import Repairer
from holter.fb.surface import show
from holter.model.hook_up import HookUp
from holter.model.stream import Block, StreamInfo


class Pages:
    """All draw on the monitor's surface, so a change of page too writes only the pixels that differ."""

    def __init__(self, framebuffer: Framebuffer, info: StreamInfo, monitor: Monitor) -> None:
        self.monitor = monitor
        self._framebuffer, self._info, self._surface = framebuffer, info, monitor.surface
        self._layout = Layout(framebuffer.mode.width, framebuffer.mode.height)
        self._repairer = Repairer(self._surface)
        self._hook_up: HookUpView | None = None
        self._showing: object = None
        self._dark = False

    def draw_monitor(self, now_s: float, vitals: Vitals) -> None:
        self._hook_up = None
        if self._turn_to(self.monitor):
            self.monitor.begin_afresh()
        self.monitor.draw(now_s, vitals)
        self._repairer.advance(now_s)

    def draw_last_frame(self, vitals: Vitals) -> None:
        self._turn_to(self.monitor)
        self.monitor.draw_all(vitals)
        self._repairer.mend_all()

    def add_to_hook_up(self, block: Block) -> None:
        self._hook_up_view().add(block)

    def draw_hook_up(self, now_s: float, hook_up: HookUp) -> None:
        view = self._hook_up_view()
        if self._turn_to(view):
            view.begin_afresh()
        view.draw(now_s, hook_up)
        self._repairer.advance(now_s)

    def draw_notice(self, now_s: float, title: str, lines: tuple[str, ...]) -> None:
        self._hook_up = None
        if self._turn_to((title, lines)):
            show(self._surface, notice(self._layout, title, lines), 0, 0)
        self._repairer.advance(now_s)

    def darken(self) -> None:
        """Black too, as not every panel can be switched off."""
        if not self._dark:
            self._dark, self._showing = True, None
            show(self._surface, np.zeros_like(self._surface.shown), 0, 0)
            self._repairer.mend_all()
            self._framebuffer.switch(on=False)

    def reclaim(self) -> None:
        """A lit screen mends itself as it is drawn, and a dark one only here."""
        if self._framebuffer.reclaim() and self._dark:
            self._repairer.mend_all()
            self._framebuffer.switch(on=False)

    def _hook_up_view(self) -> HookUpView:
        self._hook_up = self._hook_up or HookUpView(self._surface, self._layout, self._info)
        return self._hook_up

    def _turn_to(self, page: object) -> bool:
        """True if it was not showing."""
        if self._dark:
            self._dark = False
            self._framebuffer.switch(on=True)
        is_new, self._showing = page != self._showing, page
        return is_new
