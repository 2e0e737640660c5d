import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from holter.errors import HolterError
from holter.jit import cache, fingerprint, signatures, workers
from holter.jit.dispatch import KERNELS
from holter.jit.loader import MachineCode
from holter.jit.signatures import Variant, kind_of, signature_of

CHECKOUT = Path(__file__).resolve().parents[2]
HELPER = """
from holter.jit import kernel

GAIN = {gain}

@kernel
def amplified(x):
    return x * GAIN{more}
"""
CALLER = """
from typing import NamedTuple

import numpy as np

import {helper} as helper
from holter.jit import kernel

class Window(NamedTuple):
    values: np.ndarray
    first: int

@kernel
def scaled(window):
    if window.first < 0:
        raise ValueError("before the start")
    result = np.empty(len(window.values) - window.first)
    for k in range(len(result)):
        result[k] = helper.amplified(window.values[window.first + k]["mv"])
    return Window(result, len(result)), window.values[1:]
"""
USE = """
import logging, sys
import numpy as np
from caller import Window, scaled

logging.basicConfig(level="INFO", stream=sys.stdout, format="%(message).9s")
table = np.array([(0, 1.0), (0, 9.0), (0, 2.0), (0, 9.0), (0, 3.0)], [("flag", "u1"), ("mv", "f4")])[::2]
table.flags.writeable = False
window, view = scaled(Window(table, 1))
print(type(window).__name__, window.values, window.first, np.shares_memory(view, table), view.flags.writeable)
try:
    scaled(Window(table, np.int64(-1)))
except ValueError as error:
    print(error, "numba" in sys.modules)
import numba  # as the user's own program may, while a kernel's arrays are alive
del window
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes a kernel that calls one of another module, and imports it afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(gain=2, more=""):
        (tmp_path / "helper.py").write_text(HELPER.format(gain=gain, more=more))
        (tmp_path / "caller.py").write_text(CALLER.format(helper="helper"))
        forget()
        return importlib.import_module("caller")

    def forget():
        for name in ("helper", "caller"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    yield write
    forget()


def test_a_kernel_is_compiled_once_and_runs_without_numba(module, tmp_path):
    module()
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(CHECKOUT)}
    first, second = (
        subprocess.check_output(
            [sys.executable, "-X", "dev", "-c", USE], cwd=tmp_path, env=os.environ | settings, text=True
        )
        for _ in range(2)
    )
    assert second == "Window [4. 6.] 2 True False\nbefore the start False\n"
    assert first == "compiling\n" + second


def test_a_change_to_a_callee_or_its_constant_is_noticed_and_a_comment_is_not(module):
    plain, commented, *changed = (
        fingerprint.of_kernel(module(**change).scaled)
        for change in ({}, {"more": "  # why"}, {"gain": 3}, {"gain": 2.0}, {"more": " + 1"})
    )
    assert plain == commented and len({plain, *changed}) == 4


def test_a_spoilt_or_outdated_file_is_not_loaded(module, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    module()
    variant, code = Variant("caller", "scaled", "[]"), MachineCode(b"\nobject", "entry", "environment", [1])
    cache.write(variant, code)
    assert cache.read(variant) == code
    (file,) = (tmp_path / "cache/holter").iterdir()
    whole = file.read_bytes()
    for spoilt in (b"", whole[:-3], whole.replace(b"object", b"objekt")):
        file.write_bytes(spoilt)
        assert cache.read(variant) is None
    file.write_bytes(whole)
    module(gain=3)
    assert cache.read(variant) is None


def test_a_folder_that_cannot_be_written_is_passed_over_and_all_are_read(module, tmp_path, monkeypatch):
    module()
    (tmp_path / "file").touch()
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "file/installed", tmp_path / "own"])
    variant, code = Variant("caller", "scaled", "[]"), MachineCode(b"object", "entry", "environment", [])
    cache.write(variant, code)
    assert cache.read(variant) == code and len(list((tmp_path / "own").iterdir())) == 1


def test_values_that_need_other_machine_code_are_never_taken_for_each_other():
    table = np.zeros((4, 4), np.float32)
    arrays = [table, table.T, table[::2], table[0], table.astype(float), np.broadcast_to(table, (4, 4))]
    values = [*arrays, 1, 1.0, True, np.float32(1), np.int32(1), (1, 1), (1, 1.0), os.terminal_size((1, 1))]
    assert len(set(map(kind_of, values))) == len({signature_of((value,)) for value in values}) == len(values)
    assert signature_of((1, 1.0)) == signature_of((np.int64(1), np.float64(1)))
    with pytest.raises(TypeError, match="not str"):
        signature_of(("text",))


def test_a_killed_compiler_is_one_line_and_the_next_call_tries_again(module, monkeypatch, tmp_path):
    module()
    tries = tmp_path / "tries"
    monkeypatch.setattr(
        workers, "_SERVE", f"import os; print(file=open({str(tries)!r}, 'a')); os.kill(os.getpid(), 9)"
    )
    monkeypatch.setattr(workers, "_pool", workers._Pool())
    for _ in range(2):
        with pytest.raises(HolterError, match="killed: free some memory"):
            workers.compiled(Variant("caller", "scaled", "[]"))
    assert tries.read_text() == "\n\n"


def test_the_list_has_just_the_kernels_that_the_commands_call(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "tests.jit.variants", tmp_path / "called"], cwd=CHECKOUT, check=True
    )
    called, listed = (set(file.read_text().splitlines()) for file in (tmp_path / "called", signatures.LIST))
    assert called == listed, "run `make variants`"


def test_every_kernel_is_listed_or_called_by_another():
    """So that `make install` leaves nothing for a rare rhythm to compile."""
    sources = [file for file in (CHECKOUT / "holter").rglob("*.py") if "kernel\ndef " in file.read_text()]
    for file in sources:
        importlib.import_module(".".join(file.relative_to(CHECKOUT).with_suffix("").parts))
    kernels = [kernel.function for kernel in KERNELS if kernel.__module__.startswith("holter.")]
    reached = {name for function in kernels for name in function.__code__.co_names}
    reached |= {variant.name for variant in signatures.listed()}
    assert sources and {function.__name__ for function in kernels} - reached == set()
