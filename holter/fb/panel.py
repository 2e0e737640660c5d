"""The side panel: heart rate and the state of the recording."""

import math
from typing import NamedTuple

import numpy as np

from holter.fb.font import fitted_text, line_height, text
from holter.fb.layout import Box, Layout
from holter.fb.palette import FULL, RULE, Ink, Pixels, stamp
from holter.fb.shapes import DIGIT_ASPECT, disc, heart, seven_segment
from holter.fb.surface import Surface, show
from holter.fb.view import View
from holter.model.leads import Lead

CAPTIONS = ("LEAD", "SIGNAL", "TIME SCALE", "AMPLITUDE", "SAMPLE RATE", "FRAMES/S", "LOST/S", "ELECTRODES")

Field = tuple[str, Ink]


class Vitals(NamedTuple):
    heart_rate_bpm: float | None
    recorded_s: float
    lost_last_second: int
    electrodes_off: tuple[str, ...]
    saving: bool
    alerts: tuple[str, ...] = ()  # the gravest first


def readings(
    view: View, leads: list[Lead], rate_hz: float, vitals: Vitals, fps: int | None
) -> dict[str, Field]:
    """The words in each of the panel's fields."""
    zoom, bpm, off, alerts = view.zoom, vitals.heart_rate_bpm, vitals.electrodes_off, vitals.alerts
    calibrated = any(leads[number].in_millivolts for number in view.shown(leads))
    minutes, seconds = divmod(int(vitals.recorded_s), 60)
    known = bpm is not None and math.isfinite(bpm) and 0 <= round(bpm) <= 999
    amplitude = f"{zoom.millivolts:g} mV/div" if calibrated else "Auto"
    if view.scales:
        amplitude = f"{view.scales[0].words}/div" if len(view.scales) == 1 else "Auto"
    all_on = "Not sensed" if view.scales else "None off"
    return {
        "STATE": ("REC", Ink.RED) if vitals.saving else ("NOT SAVING", Ink.AMBER),
        "ALERT": (alerts[0] + f"  +{len(alerts) - 1}" * (len(alerts) > 1) if alerts else "", Ink.RED),
        "CLOCK": (f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}", Ink.WHITE),
        "BPM": (f"{bpm:3.0f}" if known else "---", Ink.GREEN),
        "LEAD": (leads[view.lead].name, Ink.WHITE),
        "SIGNAL": ("Filtered", Ink.WHITE) if view.filtered else ("Raw", Ink.CYAN),
        "TIME SCALE": (f"{zoom.seconds * 1000:g} ms/div", Ink.WHITE),
        "AMPLITUDE": (amplitude, Ink.WHITE),
        "SAMPLE RATE": (f"{rate_hz:g} Hz", Ink.WHITE),
        "FRAMES/S": ("--" if fps is None else str(fps), Ink.WHITE),
        "LOST/S": (str(vitals.lost_last_second), Ink.AMBER if vitals.lost_last_second else Ink.WHITE),
        "ELECTRODES": (f"{len(off)} OFF", Ink.AMBER) if off else (all_on, Ink.WHITE),
        "OFF": (" ".join(off), Ink.AMBER),
    }


class Panel:
    """Draws a field only when its words change."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._drawn: dict[str, Field] = {}
        panel, px = layout.panel, layout.px
        digit_px = int(panel.width / 3 / DIGIT_ASPECT)
        status = Box(panel.left, px(22), px(134), line_height(layout.cap_px(19)))
        alert_left = layout.header.left + layout.header.width // 3
        self._boxes = {
            "ALERT": Box(alert_left, px(8), layout.plot.right - alert_left, layout.header.height - px(14)),
            "STATE": status,
            "CLOCK": status._replace(left=status.right, width=panel.right - status.right),
            "BPM": Box(panel.left, panel.top + px(60), panel.width, digit_px),
        }
        self._row_px, self._cap_px = px(45), layout.cap_px(16)
        self._rows_top = self._boxes["BPM"].bottom + px(22)
        for row, caption in enumerate(CAPTIONS):
            left = panel.left + len(self._caption(caption)) + px(4)
            top = self._rows_top + row * self._row_px + (self._row_px - self._cap_px) // 2
            self._boxes[caption] = Box(left, top, panel.right - left, line_height(self._cap_px))
        self._boxes["OFF"] = Box(panel.left, top + px(30), panel.width, line_height(self._cap_px))

    def draw_captions(self, picture: Pixels) -> None:
        """Start afresh on a picture that has no fields yet."""
        self._drawn.clear()
        layout, panel = self._layout, self._layout.panel
        cap_px, y = layout.cap_px(16), panel.top + layout.px(22)
        picture[panel.left : panel.right, panel.top + layout.px(6)] = RULE
        stamp(picture, heart(cap_px + 4, Ink.GREEN), panel.left, y - 1)
        stamp(picture, text("HR", cap_px, Ink.GREEN), panel.left + cap_px + layout.px(12), y)
        unit = text("BPM", cap_px, Ink.GREEN)
        stamp(picture, unit, panel.right - len(unit), y)
        for row, caption in enumerate(CAPTIONS):
            picture[panel.left : panel.right, self._rows_top + row * self._row_px] = RULE
            y = self._boxes[caption].top + self._cap_px - layout.cap_px(11)
            stamp(picture, self._caption(caption), panel.left, y)

    def draw(self, surface: Surface, fields: dict[str, Field]) -> None:
        for name, reading in fields.items():
            if self._drawn.get(name) != reading:
                box = self._boxes[name]
                show(surface, self._tile(name, *reading), box.left, box.top)
        self._drawn = dict(fields)

    def _caption(self, caption: str) -> Pixels:
        return text(caption, self._layout.cap_px(11), Ink.GREY)

    def _tile(self, name: str, words: str, ink: Ink) -> Pixels:
        box, layout = self._boxes[name], self._layout
        tile = np.zeros((box.width, box.height), np.uint8)
        if name == "STATE":
            cap_px = layout.cap_px(12)
            dot, y = disc(cap_px // 2, ink), (layout.cap_px(19) - cap_px) // 2
            stamp(tile, dot, 0, y + 1)
            x = len(dot) + layout.px(5)
            stamp(tile, fitted_text(words, cap_px, ink, box.width - x), x, y)
            return tile
        if name == "ALERT":
            return _banner(tile, words, ink, layout) if words else tile
        if name == "BPM":
            pixels = np.concatenate([seven_segment(digit, box.height) for digit in words])
        else:
            pixels = fitted_text(
                words, layout.cap_px(19) if name == "CLOCK" else self._cap_px, ink, box.width
            )
        stamp(tile, pixels, box.width - len(pixels), (box.height - pixels.shape[1]) * 3 // 4)
        return tile


def _banner(tile: Pixels, words: str, ink: Ink, layout: Layout) -> Pixels:
    edge, (width, height) = layout.px(4), tile.shape
    tile[:] = ink + FULL
    tile[4 * edge : -4 * edge, edge:-edge] = 0
    cap_px = layout.cap_px(18)
    pixels = fitted_text(words, cap_px, Ink.WHITE, width - 10 * edge)
    stamp(tile, pixels, (width - len(pixels)) // 2, (height - cap_px) // 2)
    return tile
