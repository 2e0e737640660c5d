"""Runs bare_loop.c once for each line of input, such as "read 0.8" or "wait 0.4".

Prints the missed ticks in %, and the CPU in %. It is a process of its own, so that the emulator can be put
under it.
"""

import argparse
import ctypes
import os
import signal
import sys
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from holter import HolterError
from holter.ads1198.board import connect, open_bus
from holter.ads1198.registers import configuration
from holter.ads1198.settings import ChipSettings
from holter.cli.options import config

PRIORITY = 49  # as the capture thread's


def wired_chip(rate_hz: int) -> ChipSettings:
    """With the wiring of /etc/holter.toml, as the recorder has it."""
    options = argparse.Namespace(config=None, frequency=rate_hz, channels=8)
    config.fill_in(options, ignored=["lead_names"])
    return config.chip_settings(options)


def has_chip() -> bool:
    return Path(wired_chip(ChipSettings().rate_hz).spi_device).exists()


def run_loop(library: str, spi_fd: int, rate_hz: int, length_s: float) -> tuple[float, float]:
    loop = ctypes.CDLL(library).bare_loop
    loop.argtypes = (ctypes.c_int, ctypes.c_uint32, ctypes.c_int, ctypes.c_int64)
    loop.restype, speed_hz = ctypes.c_int64, wired_chip(rate_hz).spi_hz
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGRTMIN])
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(PRIORITY))
    ticks, began_s, began_cpu_s = round(length_s * rate_hz), time.monotonic(), time.process_time()
    if (missed := loop(spi_fd, speed_hz, rate_hz, ticks)) < 0:
        raise HolterError(f"the bare loop failed ({os.strerror(-missed)}): see dmesg")
    return 100 * missed / ticks, 100 * (time.process_time() - began_cpu_s) / (time.monotonic() - began_s)


def main(library: str, rate_hz: int, sets_up: bool) -> None:
    """An emulated chip is this process's own. A real one is the suspended recorder's, and is running."""
    settings = wired_chip(rate_hz)
    with ExitStack() as held:
        if sets_up:
            bus = held.enter_context(closing(open_bus(settings)))
            chip, drdy = connect(bus, settings, held)
            drdy.close()
            chip.set_up(configuration(settings))
            chip.start()
            spi_fd = bus.fileno()
        else:
            spi_fd = held.enter_context(Path(settings.spi_device).open("r+b", buffering=0)).fileno()
        if settings.capture_core is not None:
            os.sched_setaffinity(0, {settings.capture_core})
        for work, length_s in map(str.split, sys.stdin):
            print(*run_loop(library, spi_fd if work == "read" else -1, rate_hz, float(length_s)), flush=True)


if __name__ == "__main__":
    try:
        main(sys.argv[1], int(sys.argv[2]), sys.argv[3] == "emulated")
    except HolterError as error:
        sys.exit(str(error))
