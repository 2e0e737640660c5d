import os
import re
import subprocess
import sys

import pytest

from holter.errors import HolterError
from holter.spi import lock
from tests.emulator.harness import RUN

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the chip is for Linux")

HOLTER = [sys.executable, "-m", "holter"]


def refusal(path):
    with path.open("w") as first, path.open() as second:
        lock.lock_device(first.fileno(), "bus")
        with pytest.raises(HolterError) as caught:
            lock.lock_device(second.fileno(), "bus")
    return str(caught.value)


def test_the_holder_is_named(tmp_path):
    assert f"bus is in use by process {os.getpid()} (" in refusal(tmp_path / "device")


def test_a_holder_that_a_sandbox_hides_still_keeps_others_out(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "PROC", tmp_path / "hidden")
    assert "in use by another holter" in refusal(tmp_path / "device")


def test_neither_a_waiter_nor_the_same_inode_elsewhere_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "PROC", tmp_path)
    (tmp_path / "device").touch()
    status = (tmp_path / "device").stat()
    here = f"{os.major(status.st_dev):02x}:{os.minor(status.st_dev):02x}:{status.st_ino}"
    (tmp_path / "locks").write_text(
        f"1: FLOCK  ADVISORY  WRITE 9 fff:ff:{status.st_ino} 0 EOF\n"
        f"2: FLOCK  ADVISORY  WRITE 7 {here} 0 EOF\n"
        f"2: -> FLOCK  ADVISORY  WRITE 8 {here} 0 EOF\n"
    )
    assert "in use by process 7:" in refusal(tmp_path / "device")


def test_a_second_holter_touches_nothing_and_a_killed_one_leaves_no_lock(tmp_path):
    def command(log, *flags):
        return [RUN, "--state", "state", "--log", log, "--", *HOLTER, "-F", "500", "-r", *flags]

    def finished(*arguments):
        cold = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.run(command(*arguments), cwd=tmp_path, env=cold, capture_output=True, text=True)

    with subprocess.Popen(command("first.log"), cwd=tmp_path, stderr=subprocess.PIPE, text=True) as first:
        try:
            assert any("recording to" in line for line in first.stderr)
            second = finished("second.log", "-a", "-t", "1", "-o", "second")
        finally:
            first.kill()
        assert "chip" not in first.stderr.read()
    assert second.returncode == 1
    assert re.fullmatch(rf".* in use by process {first.pid} \(.* -m holter -F 500 -r\): .*\n", second.stderr)
    assert "converting=yes" in (tmp_path / "second.log").read_text()
    assert not (tmp_path / "second").exists() and not list(tmp_path.glob("cache/**/*.kernel"))
    assert finished("third.log", "-t", "0.2").returncode == 0
