"""Looks for an input's edits wherever `holter review` put them, and says whether figures have them."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from holter.analysis.result import Analysis
from holter.analysis.study.edits.file import FILE_NAME
from holter.analysis.study.edits.kinds import CORRECTIONS, Edits
from holter.analysis.study.edits.of_input import InputEdits
from holter.analysis.study.folders import DEFAULT_OUTPUT, ResultsFolder, is_same_folder
from holter.analysis.study.identity import Input
from holter.errors import HolterError
from holter.model.wording import counted
from holter.storage.archives.content import stem_of
from holter.storage.reader import recording_folder

Place = Path | None  # an -o that `holter review` may have been given; None if it was given none
Figures = dict[str, Any]

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Review:
    edits: Edits
    file: Path
    place: Place
    identity: str  # of the input

    @property
    def count(self) -> int:
        """As the report counts them: notes, details and the signature change no figure."""
        return len(self.edits.of_kind(*CORRECTIONS))


def places_of(results: Path | None, output: Path | None = None) -> list[Place]:
    """`results` is the only place if it is given. Otherwise the folder that is written to comes first."""
    if results is None:
        return list(dict.fromkeys((output, None)))
    if not os.path.isdir(results):  # noqa: PTH112
        raise HolterError(f"there is no folder {results}; name the -o that holter review was given")
    return [results]


def may_have_edits(path: Path, place: Place) -> bool:
    """Without reading the input."""
    if place is None and (home := recording_folder(path)):
        return os.path.lexists(home / FILE_NAME)
    try:
        return any(os.path.lexists(folder / FILE_NAME) for folder in (place or DEFAULT_OUTPUT).iterdir())
    except OSError:
        return False


def folder_in(place: Place, source: Input, identity: str | None, *, is_whole: bool = True) -> ResultsFolder:
    """For reading. It finds results that were given a number or set aside."""
    home = source.recording if place is None and is_whole else None
    stem = source.path.resolve().name if source.path.is_dir() else stem_of(source.path)
    return ResultsFolder(source, home or (place or DEFAULT_OUTPUT) / stem, identity)


def find_reviews(
    source: Input, rate_hz: float, places: list[Place], known: ResultsFolder | None = None
) -> list[Review]:
    """Those in which an edit stands, with positions at `rate_hz`. `known` spares hashing the input again."""
    reviews: list[Review] = []
    for place in places:
        if may_have_edits(source.path, place):
            if not (known and is_same_folder(known.wanted.parent, place or DEFAULT_OUTPUT)):
                known = folder_in(place, source, known.identity if known else None)
            file = InputEdits(known, rate_hz, place, is_quiet=True)
            if (edits := file.read()) and not any(is_same_folder(file.path, r.file) for r in reviews):
                reviews.append(Review(edits, file.path, place, known.identity))
    return reviews


def left_out(source: Input | None, places: list[Place], known: ResultsFolder | None = None) -> Figures:
    """What the machine's own figures say of the edits. A file of them that cannot be read stops nothing."""
    why = "the samples were not given by a path"
    if source:
        try:
            reviews = find_reviews(source, source.whole.rate_hz, places, known)
        except HolterError as error:
            why = str(error)
        else:
            return {"reviewed": False, "edits": next((review.count for review in reviews), 0)}
    return {"reviewed": False, "edits": None, "null_reasons": {"edits": why}}


def warn_of_left_out(path: Path, keys: Figures, remedy: str = "add --reviewed") -> None:
    if keys["edits"] is None:
        _log.warning(
            "%s may have edits, which these figures leave out: %s", path, keys["null_reasons"]["edits"]
        )
    elif keys["edits"]:
        message = "%s has %s from the review page, which these figures leave out; to include them, %s"
        _log.warning(message, path, counted(keys["edits"], "edit"), remedy)


def with_keys(figures: Figures, keys: Figures) -> Figures:
    return figures | keys | {"null_reasons": figures["null_reasons"] | keys.get("null_reasons", {})}


def stamped(analysis: Analysis, keys: Figures) -> Analysis:
    return analysis._with(summary=with_keys(analysis.summary, keys))
