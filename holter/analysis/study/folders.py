"""Chooses the folder that holds an input's results."""

import logging
from collections.abc import Sequence
from pathlib import Path

from holter.storage.reader import recording_folder
from holter.storage.recording import layout
from holter.storage.recording.folder import is_being_recorded
from holter.storage.selection import Selection

DEFAULT_OUTPUT = Path("results")

_log = logging.getLogger(__name__)


def result_folders(inputs: Sequence[Path], output: Path | None, selection: Selection) -> list[Path]:
    """A whole, finished recording keeps its results. All others get a folder of their own under `output`."""
    folders: dict[str, Path] = {}
    for path in inputs:
        own = recording_folder(path) or path
        at_home = output is None and selection.is_whole and recording_folder(path)
        stem = path.absolute().resolve().name if path.is_dir() else path.stem
        folder = wanted = own if at_home and not is_being_recorded(own) else (output or DEFAULT_OUTPUT) / stem
        copies = 1
        while str(folder).casefold() in folders or _is_recording(folder, own):
            copies += 1
            folder = wanted.with_name(f"{wanted.name}-{copies}")
        if copies > 1:
            _log.warning("%s is taken, so the results of %s go to %s", wanted, path, folder)
        folders[str(folder).casefold()] = folder
    return list(folders.values())


def _is_recording(folder: Path, own: Path) -> bool:
    """Another recording's results are not ours to replace, nor those that a recorder is still writing."""
    if not (folder / layout.MANIFEST).exists():
        return False
    return is_being_recorded(folder) or not (own.exists() and folder.samefile(own))
