"""Looks at the screen without drawing on it or switching the console, as a recorder may be using both."""

import fcntl
import os
import struct
from pathlib import Path

from holter.doctor.check import Check, failed, pass_or_fail
from holter.errors import HolterError
from holter.fb.device import FBIOGET_VSCREENINFO, SUPPORTED, Mode, open_framebuffer


def check_screen(path: Path, file_mode: Mode | None, *, wanted: bool) -> Check:
    if not (wanted or os.path.lexists(path)):
        return Check("screen", None, f"there is no {path}, and none was asked for with -s or --fb")
    try:
        if os.path.exists(path) and path.is_char_device():  # noqa: PTH110 - Path's own can raise
            mode = _device_mode(path)
        else:
            framebuffer = open_framebuffer(path, file_mode)
            framebuffer.close()
            mode = framebuffer.mode
    except HolterError as error:
        return failed("screen", error)
    remedy = f"set {SUPPORTED} with video= in cmdline.txt"
    return pass_or_fail("screen", mode.supported, f"{path} is {mode}", remedy, mode=str(mode))


def _device_mode(path: Path) -> Mode:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            info = fcntl.ioctl(descriptor, FBIOGET_VSCREENINFO, bytes(160))
        finally:
            os.close(descriptor)
    except PermissionError:
        raise HolterError(f"no permission to draw on {path}: use sudo, or join the video group") from None
    except OSError as error:
        raise HolterError(
            f"{path} is no working framebuffer ({error.strerror}): connect a screen, or change --fb"
        ) from None
    return Mode(*struct.unpack_from("2I16xI", info))
