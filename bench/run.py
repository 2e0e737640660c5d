"""What every section needs of one run: its options, its records, its peers and its workers."""

import multiprocessing
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from rich.console import Console
from rich.progress import track

from bench.databases import annotated_records
from bench.peers import Peer
from holter.analysis.cores import limited

T = TypeVar("T")


@dataclass
class Run:
    data: Path
    only_records: Sequence[str] = ()
    with_peers: bool = True
    per_record: bool = False
    quick: bool = False
    jobs: int = 1
    notices: list[str] = field(default_factory=list)

    @property
    def is_whole(self) -> bool:
        return not (self.only_records or self.quick)

    def notify(self, line: str) -> None:
        if line not in self.notices:
            self.notices.append(line)
            print(line, file=sys.stderr)

    def records(self, database: str, default: Sequence[str] = ()) -> list[Path]:
        """The records that the user named, or else the `default` ones, or else all."""
        present = annotated_records(self.data, database)
        wanted = self.only_records or default
        chosen = [record for record in present if not wanted or record.name in wanted]
        if not present:
            self.notify(f"Skipped {database}: no annotated records in {self.data / database}.")
        elif not chosen:
            self.notify(f"Skipped {database}: it has none of the records to be measured.")
        return chosen

    def can_import(self, user: str, *modules: str) -> bool:
        missing = [module for module in modules if find_spec(module) is None]
        if missing:
            self.notify(f"Skipped {user}: {missing[0]} is not installed; pip install -e '.[bench]'.")
        return not missing

    def peers(self, *wanted: Peer) -> list[Peer]:
        return [peer for peer in wanted if self.with_peers and self.can_import(peer.name, *peer.modules)]

    def map(self, work: Callable[[Path], T], records: Sequence[Path], label: str) -> list[T]:
        alone = partial(_on_one_core, work)
        if self.jobs == 1 or len(records) == 1:
            return _collect(map(alone, records), len(records), label)
        with ProcessPoolExecutor(self.jobs, multiprocessing.get_context("spawn")) as pool:
            return _collect(pool.map(alone, records), len(records), label)


def _on_one_core(work: Callable[[Path], T], record: Path) -> T:
    with limited(lambda: 1):
        return work(record)


def _collect(results: Iterable[T], total: int, label: str) -> list[T]:
    console = Console(stderr=True)
    return list(
        track(results, label, total, console=console, transient=True, disable=not console.is_terminal)
    )
