"""The options of one training run."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    steps: int | None = None  # of each fit; None for the network's own number
    refine: Path | None = None  # QRS weights to start from, in place of the first stage
