import ctypes
import fcntl
import struct
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from holter.errors import HolterError, UsageError
from holter.fb import console, device
from holter.fb.device import Mode, memory_framebuffer, open_framebuffer, read_rgb, save_png
from holter.fb.monitor import Monitor
from holter.fb.palette import RGB
from tests.fb.patient import VITALS, info_of, padded_framebuffer

MODE = Mode(600, 400, 16)


@pytest.mark.parametrize("text", ["", "800x480", "800x480x15", "10x10x32", "-800x480x16", "99999x99999x32"])
def test_a_bad_mode_is_a_usage_error(text):
    with pytest.raises(UsageError):
        Mode.parse(text)


@pytest.mark.parametrize("before", [None, b"", bytes(100)])
def test_a_plain_file_is_created_or_grown_and_can_be_used_again(tmp_path, before):
    path = tmp_path / "fb"
    if before is not None:
        path.write_bytes(before)
    for value in (7, 9):
        framebuffer = open_framebuffer(path, Mode.parse("600x400x16"))
        framebuffer.memory[-1] = value
        framebuffer.close()
        assert path.read_bytes() == bytes(479_999) + bytes([value])


@pytest.mark.parametrize(("mode", "remedy"), [(MODE, "new file"), (None, "--fb-mode")])
def test_another_kind_of_file_is_left_alone(tmp_path, mode, remedy):
    (path := tmp_path / "notes").write_text("notes")
    with pytest.raises(HolterError, match=remedy):
        open_framebuffer(path, mode)
    assert path.read_text() == "notes"


@pytest.mark.parametrize(("name", "remedy"), [("missing", "--screenshot"), (".", "such as /dev/fb0")])
def test_what_is_no_framebuffer_gets_a_remedy(tmp_path, name, remedy):
    with pytest.raises(HolterError, match=remedy):
        open_framebuffer(tmp_path / name, None)


def test_a_device_is_set_up_by_its_ioctls_and_restored(tmp_path, monkeypatch):
    palette, console_modes = np.full((3, 256), 5, np.uint16), []

    def ioctl(_, request, argument):
        if request == 0x4600:
            return struct.pack("40I", 600, 400, 600, 800, 0, 400, 8, *[0] * 33)
        if request == 0x4602:
            return bytes(48) + struct.pack("I", 640) + bytes(28)
        if request in (0x4604, 0x4605):
            for levels, address in zip(palette, struct.unpack_from("3P", argument, 8), strict=True):
                pair = address, levels.ctypes.data
                ctypes.memmove(*(pair if request == 0x4604 else pair[::-1]), 512)
        if request == 0x4B3A:
            console_modes.append(argument)
        return argument

    (path := tmp_path / "fb").write_bytes(bytes(640 * 800))
    (tmp_path / "tty0").touch()
    monkeypatch.setattr(console, "DEVICES", tmp_path)
    monkeypatch.setattr(fcntl, "ioctl", ioctl)
    monkeypatch.setattr(device.stat, "S_ISREG", lambda _: False)
    framebuffer = open_framebuffer(path, None)
    framebuffer.memory[0] = 1
    assert (framebuffer.mode, framebuffer.stride) == (Mode(600, 400, 8), 640)
    assert path.read_bytes().index(1) == 640 * 400
    assert np.array_equal(palette.T >> 8, RGB)
    framebuffer.close()
    assert console_modes == [1, 0]
    assert (palette == 5).all()


@pytest.mark.parametrize("depth", [8, 16, 24, 32])
@pytest.mark.parametrize("swapped", [False, True])
def test_every_format_gives_the_same_screenshot(tmp_path, depth, swapped):
    reference, framebuffer = (
        memory_framebuffer(Mode(600, 400, 8)),
        padded_framebuffer(600, 400, depth, swapped),
    )
    for screen in (reference, framebuffer):
        Monitor(screen, info_of()).draw_all(VITALS)
    save_png(framebuffer, tmp_path / "screen.png")
    with Image.open(tmp_path / "screen.png") as image:
        assert np.abs(np.asarray(image, int) - read_rgb(reference)).max() <= (5 if depth == 16 else 0)


def test_pixels_are_stored_blue_first():
    framebuffer = memory_framebuffer(Mode(600, 400, 24))
    Monitor(framebuffer, info_of()).draw_all(VITALS)
    assert (framebuffer.memory.reshape(-1, 3) == (120, 255, 48)).all(axis=1).any()


def test_an_unwritable_screenshot_gets_a_remedy(tmp_path):
    with pytest.raises(HolterError, match="another path"):
        save_png(memory_framebuffer(MODE), tmp_path / "missing" / "screen.png")


def test_the_device_and_keys_import_without_the_kernels():
    code = "import sys, holter.fb.device, holter.fb.keys; sys.exit('llvmlite' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
