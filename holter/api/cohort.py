"""`holter.table`."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, Future
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from holter.api.edge import public
from holter.api.flags import reworded
from holter.api.sources import AnyPath, Leads, ReadingHints, for_beats, selection_of
from holter.cohort import columns
from holter.cohort.inputs import find_inputs
from holter.cohort.phases import Phase, phases_of, read_phases
from holter.cohort.request import Request
from holter.cohort.run import tabulate
from holter.errors import UsageError
from holter.model.text import decoded
from holter.model.thresholds import thresholds_from

_FLAGS = {"--window": "window_s=", "--markers": "markers=True", "--no-edits": "reviewed=False"}
_TYPES = {
    **dict.fromkeys(columns.COLUMNS, "float64"),
    **dict.fromkeys(columns.COUNTS, "Int64"),
    **dict.fromkeys(columns.FLAGS, "boolean"),
    **dict.fromkeys(columns.TEXTS, "string"),
}


@public(_FLAGS)
def table(
    inputs: AnyPath | Iterable[AnyPath],
    *,
    window_s: float | None = None,
    phases: "AnyPath | Mapping[str, tuple[float, float | None]] | pd.DataFrame | None" = None,
    markers: bool = False,
    correction: bool = True,
    reviewed: bool = True,
    results: AnyPath | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    thresholds: Mapping[str, float] | None = None,
    delineator: str | None = None,
    cache: AnyPath | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
    **hints: Unpack[ReadingHints],
) -> pd.DataFrame:
    """The table of `holter table`: a row for each input, window or phase.

    `inputs` are paths of ECGs, RR lists, annotations or results, or of folders that hold them. One that
    fails raises nothing: its row has the reason in the column `error`.
    `phases` is a CSV file, a DataFrame with the same columns, or such as {"rest": (0, 300)}.
    `markers` takes the phases from each input's markers. `reviewed` includes the edits of `holter review`.
    `cache` is a folder that lets the next call redo only what changed. Without it, nothing is written.
    `executor` is any of `concurrent.futures`, whose workers must see the same files. Without it, `jobs`
    threads are used, by default one for each processor. `progress` is called with the share that is done.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise UsageError("inputs must be one or more paths; give files, or a folder that holds them")
    if jobs is not None and (executor or jobs < 1):
        raise UsageError("jobs must be 1 or more, and is not for an executor; change it, or leave it out")
    if not (start_s or 0) >= 0 or (end_s is not None and not end_s > (start_s or 0)):
        raise UsageError("start_s must be 0 or more, and end_s later than it; change one of them")
    request = Request(
        for_beats(selection_of(rate_hz, unit, leads, start_s, end_s, **hints), delineator),
        window_s,
        _phases(phases),
        by_markers=markers,
        correct=correction,
        with_edits=reviewed,
        limits=thresholds_from(thresholds) if thresholds else None,
        results=None if results is None else Path(results),
        cache=None if cache is None else Path(cache),
    )
    outcomes = tabulate(
        find_inputs(map(Path, paths)), request, jobs, executor and _Wording(executor), progress
    )
    rows = [row for outcome in outcomes for row in outcome.rows]
    cells = [[decoded(cell) if isinstance(cell, str) else cell for cell in row.values()] for row in rows]
    for row, texts in zip(rows, cells, strict=True):
        if row["error"]:
            texts[columns.COLUMNS.index("error")] = reworded(
                decoded(str(row["error"])), _FLAGS, [str(row["input"])]
            )
    return pd.DataFrame(cells, columns=columns.COLUMNS).astype(_TYPES)


class _Wording(Executor):
    """The workers of another's executor do not know that a program called, so each task tells them."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._executor.submit(partial(_worded, work), *args, **kwargs)


@public(_FLAGS)
def _worded(work: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    return work(*args, **kwargs)


def _phases(given: object) -> tuple[Phase, ...]:
    if given is None:
        return ()
    if isinstance(given, str | os.PathLike):
        return read_phases(Path(given))
    if isinstance(given, Mapping) and all(
        isinstance(t, tuple | list) and len(t) == 2 for t in given.values()
    ):
        rows = [(name, *times_s) for name, times_s in given.items()]
        given = pd.DataFrame(rows, columns=["phase", "start_s", "end_s"])
    if not isinstance(given, pd.DataFrame):
        raise UsageError('phases cannot be read; give a CSV file, a DataFrame, or such as {"rest": (0, 300)}')
    texts = (["" if pd.isna(cell) else str(cell) for cell in row] for row in given.itertuples(index=False))
    placed = ((f"phases, row {number}", row) for number, row in enumerate(texts, 1))
    return phases_of([str(name) for name in given.columns], placed, "phases")
