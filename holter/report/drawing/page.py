"""One sheet of paper, drawn on in millimetres from the top left corner inside its margin."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from holter.report.drawing.fonts import MM_PER_POINT, Fonts

PAPERS_MM = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
WIDTH_MM = 185  # of what is printed, on either paper
TOP_MM = 11
BODY_PT, SMALL_PT = 7.5, 6.2
INK, FAINT, RULE, SHADE = "0", "0.3", "0.6", "0.93"  # greys, from black

Box = tuple[float, float, float, float]  # left, top, width, height


class Page:
    def __init__(self, paper_mm: tuple[float, float], fonts: Fonts) -> None:
        self.fonts = fonts
        self._paper_mm = width_mm, height_mm = paper_mm
        self.figure = Figure(figsize=(width_mm / 25.4, height_mm / 25.4))
        self._to_figure = (
            Affine2D()
            .translate((width_mm - WIDTH_MM) / 2, TOP_MM - height_mm)
            .scale(1 / width_mm, -1 / height_mm)
        )
        self._transform = self._to_figure + self.figure.transFigure

    def text(
        self,
        x: float,
        baseline: float,
        text: str,
        size_pt: float = BODY_PT,
        *,
        align: str = "left",
        bold: bool = False,
        grey: str = INK,
    ) -> None:
        if text := self.fonts.printable(text):
            font = self.fonts.font(text, size_pt, bold)
            self._add(Text(x, baseline, text, color=grey, fontproperties=font, ha=align, parse_math=False))

    def line(self, x: ArrayLike, y: ArrayLike, width_mm: float = 0.15, grey: str = INK) -> None:
        """Broken wherever a value is NaN."""
        style: dict[str, Any] = {"solid_capstyle": "butt", "solid_joinstyle": "round"}
        self._add(
            Line2D(np.asarray(x), np.asarray(y), linewidth=width_mm / MM_PER_POINT, color=grey, **style)
        )

    def rule(self, y: float, width_mm: float = 0.15, grey: str = RULE) -> None:
        self.line((0, WIDTH_MM), (y, y), width_mm, grey)

    def segments(
        self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, width_mm: float, grey: str = INK
    ) -> None:
        ends = np.array(np.broadcast_arrays(x0, x1, np.nan, y0, y1, np.nan), float).reshape(2, 3, -1)
        self.line(ends[0].T.ravel(), ends[1].T.ravel(), width_mm, grey)

    def boxes(self, boxes: Sequence[Box], grey: str) -> None:
        outlines = [[(x, y), (x + w, y), (x + w, y + h), (x, y + h)] for x, y, w, h in boxes]
        if outlines:
            path = Path.make_compound_path_from_polys(np.array(outlines, float))
            self._add(PathPatch(path, facecolor=grey, linewidth=0))

    def frame(self, box: Box, width_mm: float = 0.15, grey: str = RULE) -> None:
        x, y, w, h = box
        self.line((x, x + w, x + w, x, x), (y, y, y + h, y + h, y), width_mm, grey)

    def marks(self, x: ArrayLike, y: ArrayLike, shape: str, size_mm: float, grey: str = INK) -> None:
        """`shape` is one of matplotlib's markers."""
        x, y = (np.ravel(values) for values in np.broadcast_arrays(x, y))
        size_pt = size_mm / MM_PER_POINT
        self._add(Line2D(x, y, linestyle="none", marker=shape, ms=size_pt, mew=0, color=grey))

    def axes(self, box: Box) -> Axes:
        x, y, w, h = box
        left, bottom = self._to_figure.transform((x, y + h))
        return self.figure.add_axes((left, bottom, w / self._paper_mm[0], h / self._paper_mm[1]))

    def _add(self, artist: Line2D | PathPatch | Text) -> None:
        artist.set(transform=self._transform, zorder=1)  # so each covers those drawn before it
        self.figure.add_artist(artist)
