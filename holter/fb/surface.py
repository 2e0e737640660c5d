"""Writes the pixels that differ from the last picture, and saves what a framebuffer holds as a PNG."""

import struct
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from holter.errors import HolterError
from holter.fb.device import Framebuffer
from holter.fb.palette import RGB, UNKNOWN, Pixels
from holter.jit import kernel

RUN = 64  # pixels compared at once: most runs have not changed


class Surface(NamedTuple):
    shown: Pixels  # device memory is slow to read, so it never is
    memory: NDArray[np.uint8]
    pixel_values: NDArray[np.uint32]
    stride: int
    bytes_per_pixel: int


def surface_of(framebuffer: Framebuffer) -> Surface:
    mode = framebuffer.mode
    shown = np.full((mode.width, mode.height), UNKNOWN, np.uint8)
    return Surface(
        shown, framebuffer.memory, framebuffer.pixel_values(), framebuffer.stride, mode.bytes_per_pixel
    )


def offscreen(surface: Surface, picture: Pixels) -> Surface:
    """A surface that draws on `picture` and stores nothing."""
    return surface._replace(shown=picture, bytes_per_pixel=0)


@kernel
def show(surface: Surface, pixels: Pixels, left: int, top: int) -> None:
    """Make a rectangle of the screen equal `pixels`."""
    shown, memory, pixel_values, stride, size = surface
    width, height = pixels.shape
    if left < 0 or top < 0 or left + width > shown.shape[0] or top + height > shown.shape[1]:
        raise IndexError("drawing off the screen")
    for x in range(width):
        for start in range(0, height, RUN):
            old, new = shown[left + x, top + start :], pixels[x, start : start + RUN]
            differences = 0
            for y in range(len(new)):
                differences |= old[y] ^ new[y]
            for y in range(len(new) if differences else 0):
                if old[y] != new[y]:
                    old[y] = new[y]
                    address = (top + start + y) * stride + (left + x) * size
                    for byte in range(size):
                        memory[address + byte] = (pixel_values[new[y]] >> (8 * byte)) & 0xFF


def read_rgb(framebuffer: Framebuffer) -> NDArray[np.uint8]:
    """Decode the pixels as (rows, columns, 3)."""
    mode = framebuffer.mode
    size = mode.bytes_per_pixel
    stored = as_strided(framebuffer.memory, (mode.height, mode.width, size), (framebuffer.stride, size, 1))
    if size == 1:
        return RGB[stored[..., 0]]
    values = np.pad(stored, ((0, 0), (0, 0), (0, 4 - size))).view("<u4")[..., 0]
    rgb = np.empty((mode.height, mode.width, 3), np.uint8)
    for colour, (offset, length) in enumerate(framebuffer.colour_fields):
        brightest = 2**length - 1
        rgb[..., colour] = (values >> offset & brightest) * 255 // brightest
    return rgb


def save_png(framebuffer: Framebuffer, path: Path) -> None:
    rgb = read_rgb(framebuffer)
    height, width, _ = rgb.shape
    rows = np.pad(rgb.reshape(height, -1), ((0, 0), (1, 0)))  # each begins with 0 for "no filter"
    header = struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0)  # 8-bit RGB
    chunks = _chunk(b"IHDR", header) + _chunk(b"IDAT", zlib.compress(rows.tobytes())) + _chunk(b"IEND", b"")
    try:
        path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)
    except OSError as error:
        raise HolterError(
            f"cannot save the screenshot {path} ({error.strerror}): choose another path"
        ) from None


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
