"""Weight files: saving one with a note of what made it, and making Holter use newly trained ones."""

import hashlib
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from unittest import mock

import numpy as np

from holter.dsp.nn import layers
from holter.dsp.nn.layers import WEIGHTS_FOLDER, load_weights
from training.corpus import Corpus

Weights = dict[str, np.ndarray]
Note = dict[str, str]


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def newest(network: str, output: Path) -> Path:
    """The network's file in the output folder, or else the package's."""
    trained = output / f"{network}.npz"
    return trained if trained.exists() else WEIGHTS_FOLDER / trained.name


@contextmanager
def in_use(files: Iterable[Path]) -> Iterator[None]:
    """Holter's stages load these files in place of the package's own of the same names."""
    with tempfile.TemporaryDirectory(prefix="holter-weights-") as folder:
        for path in (*WEIGHTS_FOLDER.glob("*.npz"), *files):
            shutil.copyfile(path, Path(folder, path.name))
        load_weights.cache_clear()
        try:
            with mock.patch.object(layers, "WEIGHTS_FOLDER", Path(folder)):
                yield
        finally:
            load_weights.cache_clear()


def describe(command: str, seed: int, corpus: Corpus, inputs: Iterable[Path]) -> Note:
    """Call it before training: the code may be edited meanwhile, and an input may be overwritten."""
    return {
        "Command": command,
        "Seed": str(seed),
        "Commit": _commit(),
        "Versions": ", ".join(f"{package} {version(package)}" for package in ("torch", "numpy", "numba")),
        "Depends on": "; ".join(f"{path.name}, SHA-256 {sha256(path)}" for path in inputs) or "nothing",
        **{
            f"Records of {database}": " ".join(record.name for record in corpus.of(database))
            for database in corpus.databases
        },
    }


def save(path: Path, weights: Weights, note: Note) -> None:
    """Writes the weights, and beside them the note as a .txt file."""
    draft = path.with_suffix(".tmp")
    with draft.open("wb") as file:
        np.savez_compressed(file, **weights)
    draft.replace(path)
    path.with_suffix(".txt").write_text(note_text({"File": path.name, "SHA-256": sha256(path), **note}))


def note_text(note: Note) -> str:
    return "".join(f"{field}: {value}\n" for field, value in note.items())


def _commit() -> str:
    def git(*arguments: str) -> str:
        root = Path(__file__).parents[1]
        done = subprocess.run(["git", *arguments], cwd=root, capture_output=True, text=True, check=True)
        return done.stdout.strip()

    try:
        commit = git("rev-parse", "HEAD")
        changed = git("status", "--porcelain", "--", "holter", "training", ":!holter/dsp/nn/weights")
    except (OSError, subprocess.CalledProcessError):
        return "unknown; the code was not in a git checkout"
    return f"{commit}, with uncommitted changes" if changed else commit
