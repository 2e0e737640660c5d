"""Giving capture a core of its own."""

import os
import sys

import pytest

from holter.ads1198 import cores
from holter.ads1198.settings import ChipSettings
from holter.doctor.capture_core import check_capture_core
from holter.errors import UsageError
from holter.sources.factory import open_chip
from tests.sources.chip_runs import run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="capture is built on Linux only")


@pytest.fixture
def pi(tmp_path, monkeypatch):
    """Four cores. The last is isolated, and a cpuset forbids the first."""
    mask = {1, 2}

    def set_affinity(_thread, wanted):
        if not wanted - {0}:
            raise OSError(22, "Invalid argument")
        mask.clear()
        mask.update(wanted)

    (tmp_path / "online").write_text("0-2,3\n")
    (tmp_path / "isolated").write_text("3\n")
    monkeypatch.setattr(cores, "CPUS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _thread: set(mask))
    monkeypatch.setattr(os, "sched_setaffinity", set_affinity)
    return mask


def test_an_isolated_core_is_taken_though_it_is_in_no_mask(pi):
    _, stored = open_chip(ChipSettings(capture_core=3))
    assert pi == {1, 2}
    assert stored == open_chip(ChipSettings())[1]  # so a recording resumes with or without it


@pytest.mark.parametrize(
    ("core", "mask", "cause"),
    [(4, {1, 2}, "no core 4 .* 0, 1, 2, 3"), (0, {1, 2}, "not allowed on core 0"), (2, {2}, "the only one")],
)
def test_a_core_that_cannot_be_had_is_refused(pi, core, mask, cause):
    pi.intersection_update(mask)
    with pytest.raises(UsageError, match=cause):
        open_chip(ChipSettings(capture_core=core))
    check = check_capture_core(core)
    assert check.ok is False and "core" in check.remedy


@pytest.mark.parametrize(
    ("core", "told"), [(None, "--capture-core 3"), (3, "is isolated"), (2, "isolcpus=2")]
)
def test_the_doctor_says_what_it_finds(pi, core, told):
    check = check_capture_core(core)
    assert check.ok and told in check.detail and check.measured == {"core": core, "isolated": [3]}


def test_capture_has_its_core_and_the_other_threads_the_rest():
    *others, core = sorted(os.sched_getaffinity(0))
    if not others:
        pytest.skip("needs two cores")
    threads = run(0.1, capture_core=core).cores
    assert [mask for name, mask in threads if name == "holter-capture"] == [[core]]
    assert len(threads) >= 3 and all(mask == others for name, mask in threads if name != "holter-capture")
