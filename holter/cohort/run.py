"""Tabulates many inputs side by side. One that fails does not stop the others."""

import contextlib
import logging
import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, as_completed
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from pathlib import Path

from holter.analysis.cores import limited
from holter.analysis.many import naming, side_by_side
from holter.analysis.run import Progress
from holter.analysis.study.edits.lookup import places_of
from holter.cohort.inputs import names_of
from holter.cohort.phases import EVERY_INPUT
from holter.cohort.request import Outcome, Request, failed
from holter.cohort.rows import tabulate_one
from holter.machine import usable_cores
from holter.model.wording import counted

_log = logging.getLogger(__name__)


def tabulate(
    inputs: Sequence[Path],
    request: Request,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Outcome]:
    """In the inputs' order."""
    places_of(request.results)  # refuses a wrong folder once, and not for each input
    progress, outcomes = progress or (lambda _share: None), {}
    if executor:
        arriving = _on_executor(inputs, replace(request, home=Path.cwd()), executor, progress)
    else:
        arriving = _in_threads(inputs, request, jobs or usable_cores(), progress)
    with contextlib.closing(arriving):
        for outcome in arriving:
            outcomes[outcome.input] = outcome
            _tell(outcome, f"{len(outcomes)} of {len(inputs)}")
    _warn_of_spare_phases(request, list(outcomes.values()))
    return [outcomes[path] for path in inputs]


def _in_threads(
    inputs: Sequence[Path], request: Request, jobs: int, progress: Progress
) -> Generator[Outcome, None, None]:
    context = copy_context()  # it says how messages are worded

    def work(index: int, advance: Progress) -> Outcome:
        return _guarded(
            inputs[index], partial(context.copy().run, tabulate_one, inputs[index], request, advance)
        )

    with contextlib.closing(side_by_side(work, len(inputs), jobs, progress)) as results:
        for path, result in zip(inputs, results, strict=True):
            yield result if isinstance(result, Outcome) else failed(path, str(result))


def _on_executor(
    inputs: Sequence[Path], request: Request, executor: Executor, progress: Progress
) -> Generator[Outcome, None, None]:
    futures = {executor.submit(_elsewhere, path, request, os.urandom(8)): path for path in inputs}
    try:
        for done, future in enumerate(as_completed(futures), 1):
            yield _guarded(futures[future], future.result)
            progress(done / len(inputs))
    finally:
        for future in futures:
            future.cancel()


def _elsewhere(path: Path, request: Request, _unique: bytes) -> Outcome:
    """Dask would answer a call that it has seen before from memory, though the files have changed."""
    with limited(lambda: 1):  # the executor has its own workers on the other cores
        return tabulate_one(path, request)


def _guarded(path: Path, work: Callable[[], Outcome]) -> Outcome:
    try:
        return work()
    except Exception as error:  # such as a worker that died: the other inputs' hours of work must not be lost
        _log.debug("%s failed", path, exc_info=True)
        return failed(path, f"{path} could not be analysed ({error!r}); try it alone with holter hrv")


def _tell(outcome: Outcome, place: str) -> None:
    if outcome.error:
        _log.error("%s: %s", place, naming(outcome.input, outcome.error))
    else:
        rows = counted(len(outcome.rows), "row") + ", unchanged" * outcome.is_reused
        _log.info("%s: %s, %s", place, outcome.input, rows)


def _warn_of_spare_phases(request: Request, outcomes: Sequence[Outcome]) -> None:
    """A misspelt name would leave its input with the common phases."""
    spare = {phase.whose for phase in request.phases} - {EVERY_INPUT}
    for outcome in outcomes:
        spare -= names_of(outcome.input, str(outcome.rows[0]["subject"] or ""))
    if spare:
        _log.warning("the phases of %s are not used, as no input has that name", ", ".join(sorted(spare)))
