"""Puts the sections in order, and writes their pages one at a time."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import IO

from holter.analysis.study.study import Study
from holter.errors import HolterError, UsageError
from holter.model.text import decoded
from holter.report.attestation import Attestation, attestation
from holter.report.context import ReportContext
from holter.report.drawing.flow import Section, paginate
from holter.report.drawing.fonts import MM_PER_POINT
from holter.report.drawing.page import FAINT, INK, PAPERS_MM, SMALL_PT, TOP_MM, WIDTH_MM, Page
from holter.report.drawing.pdf import PdfFile
from holter.report.sections.diary import diary_sections
from holter.report.sections.disclosure import disclosure_section
from holter.report.sections.findings import grave_section
from holter.report.sections.front import front_sections
from holter.report.sections.pacing import pacing_section
from holter.report.sections.strips import strip_section
from holter.report.sections.tables import daily_section, episode_section, hourly_section
from holter.report.sections.templates import template_section
from holter.report.sections.trends import trend_section
from holter.report.sections.twelve_lead import twelve_lead_section
from holter.report.sections.variability import variability_section
from holter.storage.files import FILE_MODE
from holter.storage.signal import subject_of
from holter.version import __version__

_HEAD_MM, _FOOT_MM = 10, 6
_SIGNER_MM = 48
_MOST_NAMED = 8

_log = logging.getLogger(__name__)


def write_report(
    study: Study,
    path: Path,
    *,
    paper: str = "a4",
    patient: Mapping[str, str] | None = None,
    conclusion: str | None = None,
    full_disclosure: bool = False,
    progress: Callable[[float], None] | None = None,
) -> int:
    """Returns the number of pages. An old file is replaced only when the new one is whole."""
    if paper not in PAPERS_MM:
        raise UsageError(f"there is no paper {paper!r}: choose from {', '.join(PAPERS_MM)}")
    context, stated = ReportContext(study), attestation(study, patient or {}, conclusion)
    try:
        with tempfile.TemporaryDirectory(prefix=".report-", dir=path.parent) as drafts:
            draft = Path(drafts, "draft")
            with draft.open("wb") as file:
                pages = _write(context, file, PAPERS_MM[paper], stated, full_disclosure, progress)
                file.flush()
                os.fsync(file.fileno())
            draft.chmod(FILE_MODE)
            draft.replace(path)
    except OSError as error:
        raise HolterError(f"cannot write {path}: {error.strerror}; give -o another path") from error
    if study.signature and not stated.signer:
        _log.warning("this report is unsigned, as it differs from what was signed; sign it in holter review")
    if missing := [f"U+{ord(character):04X}" for character in context.fonts.missing]:
        named = ", ".join(missing[:_MOST_NAMED]) + " and others" * (len(missing) > _MOST_NAMED)
        message = "no font has %s, so the report shows the code instead; install one, as in fonts-noto"
        _log.warning(message, named)
    return pages


def _sections(context: ReportContext, stated: Attestation, page_mm: float, full: bool) -> Iterator[Section]:
    first, *overleaf = front_sections(context, stated, page_mm)
    # The twelve leads need most of a page, and leave no gap where one begins anyway.
    twelve, is_continued = twelve_lead_section(context), any(section.blocks for section in overleaf)
    yield first
    yield from overleaf if is_continued else [twelve]
    yield trend_section(context)
    yield daily_section(context)
    yield hourly_section(context)
    yield episode_section(context)
    yield grave_section(context)
    yield pacing_section(context)
    yield variability_section(context)
    yield template_section(context)
    yield from diary_sections(context)
    yield strip_section(context)
    if is_continued:
        yield twelve
    if full:
        yield disclosure_section(context)


def _write(
    context: ReportContext,
    file: IO[bytes],
    paper_mm: tuple[float, float],
    stated: Attestation,
    full_disclosure: bool,
    progress: Callable[[float], None] | None,
) -> int:
    page_mm = paper_mm[1] - 2 * TOP_MM - _HEAD_MM - _FOOT_MM
    pages = paginate(_sections(context, stated, page_mm, full_disclosure), page_mm)
    for number, blocks in enumerate(pages, 1):
        context.strip_pages |= {finding: number for block in blocks for finding in block.findings}
    maker = f"Holter {__version__}"
    signer = context.fonts.shortened(stated.signer or "", _SIGNER_MM, SMALL_PT)
    status = f"Signed by {signer}, {stated.signed_at}" if stated.signer else stated.brief
    foot = f"{maker} · made {datetime.now():%Y-%m-%d %H:%M} · {status} · Not a diagnosis"
    who = stated.patient.get("Name") or subject_of(context.study.raw) or ""
    pdf = PdfFile(file, (paper_mm[0] / MM_PER_POINT, paper_mm[1] / MM_PER_POINT))
    for number, blocks in enumerate(pages, 1):
        page, top = Page(paper_mm, context.fonts, pdf), float(_HEAD_MM)
        _draw_head(page, who, decoded(context.study.name))
        for block in blocks:
            block.draw(page, top)
            top += block.height_mm
        bottom = _HEAD_MM + page_mm + _FOOT_MM
        page.rule(bottom - 3.2)
        page.text(0, bottom, foot, SMALL_PT, grey=FAINT)
        page.text(WIDTH_MM, bottom, f"Page {number} of {len(pages)}", SMALL_PT, align="right", grey=FAINT)
        page.finish()
        if progress:
            progress(number / len(pages))
    titles = [(block.bookmark, n) for n, blocks in enumerate(pages) for block in blocks if block.bookmark]
    pdf.finish({"Title": "Holter report", "Creator": maker}, [("Findings and summary", 0), *titles])
    return len(pages)


def _draw_head(page: Page, patient: str, recording: str) -> None:
    page.text(0, 5, "Holter report", 15, bold=True)
    page.text(WIDTH_MM, 1.9, page.fonts.shortened(patient, 135, 8, True), 8, align="right", bold=True)
    page.text(WIDTH_MM, 5.2, page.fonts.shortened(recording, 135, 7), 7, align="right")
    page.rule(7, 0.5, INK)
