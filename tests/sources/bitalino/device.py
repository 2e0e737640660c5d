"""A simulated BITalino on a pseudo-terminal. It shares no code with the product.

`python -m tests.sources.bitalino.device PATH` runs one at PATH until Ctrl+C.
"""

import contextlib
import os
import pty
import select
import signal
import sys
import threading
import time
import tty
from pathlib import Path

import numpy as np

BITS = (10, 10, 10, 10, 6, 6)
FRAME_BYTES = (3, 4, 6, 7, 8, 8)
BUFFER_BYTES = 1500  # the firmware's; when it is full, new frames are dropped


def noise(numbers, _rate_hz=None):
    """Counts of the six inputs that differ from each sample to the next, so a misplaced one shows."""
    mixed = (
        np.asarray(numbers, np.uint64)[:, None] * 6 + np.arange(1, 7, dtype=np.uint64)
    ) * 0x9E3779B97F4A7C15
    return ((mixed ^ mixed >> 29) * 0xBF58476D1CE4E5B9 >> 54).astype(int)


def body(numbers, rate_hz):
    """EMG, ECG at 75 bpm, EDA, EEG and two slow waves, on the inputs that they have on the maker's board."""
    time_s, hiss = np.asarray(numbers) / rate_hz, noise(numbers) / 512 - 1
    waves = ((0.2, 0.025, 35), (0.37, 0.008, -30), (0.4, 0.011, 330), (0.43, 0.01, -70), (0.66, 0.055, 85))
    ecg = sum(height * np.exp(-(((time_s % 0.8 - at) / width) ** 2)) for at, width, height in waves)
    sine = lambda hz: np.sin(2 * np.pi * hz * time_s)  # noqa: E731
    emg = hiss[:, 0] * (4 + 300 * np.clip(2 * sine(0.25) - 0.6, 0, 1))
    eeg = 150 * sine(10) * (1 + 0.5 * sine(0.7)) + 60 * hiss[:, 3]
    columns = emg, ecg + 2 * hiss[:, 1], 40 * sine(0.1) - 200, eeg, 300 * sine(0.5), 400 * sine(0.25)
    return np.rint(512 + np.column_stack(columns)).astype(int)


def as_sent(counts, inputs):
    """The chosen columns, the fifth and sixth cut to their bits."""
    return counts[:, list(inputs)] >> 10 - np.array(BITS[: len(inputs)])


def encode(numbers, counts, digital=0b1100):
    """A row of bytes for each frame."""
    size = FRAME_BYTES[counts.shape[1] - 1]
    word, free_bits = (np.asarray(numbers, np.uint64) % 16 << 8 | digital) << 52, 52
    for column, bits in zip(counts.T, BITS, strict=False):
        free_bits -= bits
        word |= column.astype(np.uint64) << free_bits
    frames = word.astype("<u8")[:, None].view(np.uint8)[:, -size:].copy()
    # The CRC is linear, so it is that of each set bit, which is a power of x, summed.
    powers = [1]
    while len(powers) < 8 * size:
        powers.append(powers[-1] << 1 ^ (0b10011 if powers[-1] & 8 else 0))
    frames[:, -1] |= np.bitwise_xor.reduce(np.unpackbits(frames, axis=1) * np.uint8(powers[::-1]), axis=1)
    return frames


class Device:
    """`faults` maps a sample's number to what happens as it is taken:

    ("drop", frames), ("garbage", bytes), ("delay", s) which loses nothing, ("jam", s) which fills the buffer,
    ("unplug", s), or ("reset", None) which leaves it idle. Numbers go on by the clock through a restart.
    """

    def __init__(self, path, signal=noise, faults=(), paced=True, version=b"BITalino_v5.2\n"):
        self.path, self.signal, self.faults = Path(path), signal, dict(faults)
        self.paced, self.version = paced, version
        self.rate_hz, self.inputs, self.running = 1000, [], False
        self.commands, self.starts = [], []  # the number of each start's first sample
        self.began_s = None
        self._waiting = b""
        self.taken = self._dropping_to = 0
        self._held_to_s, self._jammed = 0.0, False
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._plug()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ending.set()
        self._thread.join()
        self._unplug()

    def expected(self, numbers):
        return as_sent(self.signal(numbers, self.rate_hz), self.inputs)

    def _plug(self):
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.path.symlink_to(os.ttyname(self._slave))

    def _unplug(self):
        self.path.unlink()
        os.close(self._master)
        os.close(self._slave)
        self.running, self._waiting = False, b""

    def _run(self):
        while not self._ending.is_set():
            hurried = [self._master] if self.running and not self.paced else []
            if select.select([self._master], hurried, [], 0.002)[0]:
                for command in os.read(self._master, 100):
                    self._obey(command)
            if self.running:
                self._sample()
            if self._waiting and time.monotonic() >= self._held_to_s:
                self._jammed = False
                with contextlib.suppress(BlockingIOError):
                    self._waiting = self._waiting[os.write(self._master, self._waiting) :]

    def _obey(self, command):
        self.commands.append(command)
        if self.running:
            self.running = command not in (0x00, 0xFF)
        elif command == 0x07:
            self._waiting += self.version
        elif command & 0x3F == 0x03:
            self.rate_hz = 10 ** (command >> 6)
        elif command & 0x03 == 0x01:
            self.inputs = [number for number in range(6) if command >> 2 + number & 1]
            self.began_s = self.began_s or time.monotonic()
            self.taken = self._due() if self.starts else 0
            self.starts.append(self.taken)
            self.running = True

    def _due(self):
        return int((time.monotonic() - self.began_s) * self.rate_hz)

    def _sample(self):
        due = self._due() if self.paced else self.taken + (0 if self._waiting else 2000)
        while self.running and self.taken < due:
            if self.taken in self.faults:
                self._fail(*self.faults.pop(self.taken))
                continue
            stop = min([due, *(number for number in self.faults if number > self.taken)])
            numbers, self.taken = np.arange(max(self.taken, self._dropping_to), stop), stop
            frames = encode(numbers - self.starts[-1], self.expected(numbers))
            if self._jammed:
                frames = frames[: max(0, BUFFER_BYTES - len(self._waiting)) // frames.shape[1]]
            self._waiting += frames.tobytes()

    def _fail(self, kind, amount):
        match kind:
            case "drop":
                self._dropping_to = self.taken + amount
            case "garbage":
                self._waiting += amount
            case "delay" | "jam":
                self._held_to_s, self._jammed = time.monotonic() + amount, kind == "jam"
            case "unplug":
                self._unplug()
                self._ending.wait(amount)
                self._plug()
            case "reset":
                self.running = False


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Device(sys.argv[1], body), contextlib.suppress(KeyboardInterrupt):
        threading.Event().wait()
