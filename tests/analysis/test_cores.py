import ctypes
import threading
from contextlib import closing
from contextvars import ContextVar
from dataclasses import fields

import numpy as np
import pytest

from bench.signals import in_memory
from holter.analysis import cores, many, run
from holter.analysis.cores import limited, through
from holter.analysis.labels import morphology, networks
from holter.model.stream import LOST
from holter.sources.demo.source import DemoSource


def helpers():
    return [thread for thread in threading.enumerate() if thread.name.startswith("analysis")]


@pytest.fixture(params=[1, 2, 4])
def threads(request):
    with limited(lambda: request.param):
        yield request.param
    assert not helpers()


def test_every_stage_takes_the_items_in_order_and_few_are_under_way(threads):
    seen, wording = [[], [], [], []], ContextVar("wording")
    wording.set("the caller's")

    def stage(log):
        def step(item):
            assert wording.get() == "the caller's"
            assert len(helpers()) < threads
            log.append(item)
            return item if log is not seen[1] or item % 2 else None

        return step

    for item in through([stage(log) for log in seen], range(400)):
        assert len(seen[0]) - item < 2 * cores._FINISHED + 30
    assert seen == [list(range(400))] * 2 + [list(range(1, 400, 2))] * 2


def test_two_stages_work_at_the_same_time():
    both = threading.Barrier(2, timeout=60)

    def meeting_at(chosen):
        return lambda item: (item == chosen and both.wait(), item)[1]

    with limited(lambda: 2):
        assert list(through([meeting_at(1), meeting_at(0)], range(3))) == [0, 1, 2]


def test_the_error_of_the_earliest_item_follows_the_results_before_it(threads):
    def failing_at(bad):
        def step(item):
            if item == bad:
                raise ValueError(bad)
            return item

        return step

    results = []
    with pytest.raises(ValueError, match=r"^5$"):
        results.extend(through([failing_at(6), int, failing_at(5), int], range(100)))
    assert results == [0, 1, 2, 3, 4]


def test_an_interrupt_or_an_early_end_stops_the_work(threads):
    def interrupted(item):
        if item == 3:
            raise KeyboardInterrupt
        return item

    with pytest.raises(KeyboardInterrupt):
        list(through([int, interrupted, int], range(100)))
    begun = []
    with closing(through([lambda item: begun.append(item) or item, int, int], range(1000))) as results:
        assert next(results) == 0
    assert len(begun) < cores._FINISHED + 15


@pytest.mark.parametrize(
    ("count", "jobs", "expected"), [(1, 1, 1), (1, 3, 3), (1, 9, 4), (2, 4, 2), (4, 4, 1)]
)
def test_inputs_share_the_jobs(monkeypatch, count, jobs, expected):
    monkeypatch.setattr(many, "usable_cores", lambda: 4)
    together = threading.Barrier(count, timeout=60)

    def work(_index, _progress):
        allowed = cores._allowed.get()()
        together.wait()
        return allowed

    assert list(many.side_by_side(work, count, jobs, lambda _share: None)) == [expected] * count


def test_a_detection_is_the_same_on_any_number_of_threads_and_in_any_batches(monkeypatch):
    patient = DemoSource(1000, 3)
    counts = patient.read(100_000).counts.copy()
    counts[41_000:43_000] = LOST
    counts[60_000:70_000, 1] = 0
    signal = in_memory(patient.info, counts)

    def detected(threads):
        shares = []
        with limited(lambda: threads):
            found = run.detect(signal, 1, None, shares.append)
        assert shares == sorted(shares)
        assert shares[-1] == 1
        assert {"gap", "lead_off"} <= {episode.kind for episode in found.episodes}
        arrays = [np.asarray(found.beats), *(getattr(found, field.name) for field in fields(found))]
        return sorted(map(repr, found.episodes)), [a.tobytes() for a in arrays if isinstance(a, np.ndarray)]

    whole = detected(1)
    monkeypatch.setattr(run, "_BLOCK_VALUES", 7000)
    monkeypatch.setattr(run, "_BATCH_LEAD_S", 20)
    for module in (morphology, networks):
        monkeypatch.setattr(module, "_BEATS_AT_ONCE", 30)
    assert [detected(threads) == whole for threads in (1, 2, 4)] == [True] * 3


@pytest.mark.parametrize("delineator", ["network", "derivative"])
def test_no_kernel_reads_freed_memory_which_another_thread_may_have_taken(delineator):
    patient = DemoSource(500, 2)
    counts, perturb = patient.read(20_000).counts, -6
    signal = in_memory(patient.info, counts)
    usual = run.detect(signal, None, None, None, delineator)
    mallopt = ctypes.CDLL(None).mallopt
    assert mallopt(perturb, 0xAA)  # glibc now fills what it hands out, and what it takes back
    try:
        found = run.detect(signal, None, None, None, delineator)
    finally:
        mallopt(perturb, 0)
    assert len(usual.beats) > 30
    assert np.asarray(found.beats).tobytes() == np.asarray(usual.beats).tobytes()
    assert found.averages.tobytes() == usual.averages.tobytes()
