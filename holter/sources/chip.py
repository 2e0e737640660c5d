"""The ADS1198 as a source."""

import logging
import time
from contextlib import ExitStack, closing

from holter.ads1198.board import connect, open_bus
from holter.ads1198.capture import LONGEST_HOLD_S, Capture
from holter.ads1198.leads import sensed_electrodes
from holter.ads1198.recovery import Recovery
from holter.ads1198.registers import Register, configuration, counts_per_mv
from holter.ads1198.settings import ChipSettings
from holter.errors import HolterError
from holter.model.stream import Block, Channel, StreamInfo
from holter.sources.base import BAD_FRAMES

_log = logging.getLogger(__name__)


class ChipSource:
    """Touches no hardware before `start`. From then on, a chip that fails only gives lost samples."""

    live = True

    def __init__(self, settings: ChipSettings) -> None:
        scale = counts_per_mv(settings.gain)
        self.info = StreamInfo(
            settings.rate_hz, tuple(Channel(name, "mV", scale) for name in settings.channel_names)
        )
        self._settings = settings
        self._electrodes = sensed_electrodes(settings)
        self._electrodes_off: tuple[str, ...] = ()
        self._lead_off = self._next_sample = 0
        self._bad_frames_told = 0
        self._capture: Capture | None = None
        self._held = ExitStack()

    @property
    def measured_rate_hz(self) -> float | None:
        return self._capture.measured_rate_hz if self._capture else None

    @property
    def bad_frames(self) -> int:
        return self._capture.bad_frames if self._capture else 0

    @property
    def held_samples(self) -> int:
        return self._capture.held_slots if self._capture else 0

    def release(self) -> None:
        time.sleep(LONGEST_HOLD_S)  # nothing may pass before the chip's next check

    def start(self) -> None:
        try:
            self._open_and_start()
        except BaseException:
            self.close()
            raise

    def read(self, max_samples: int) -> Block:
        if self._capture is None:
            raise RuntimeError("read before start")
        counts, lead_off = self._capture.take(max_samples)
        if lead_off is not None and lead_off != self._lead_off:  # with None, nothing was sensed
            self._lead_off = lead_off
            self._electrodes_off = tuple(name for bit, name in self._electrodes.items() if lead_off & bit)
        causes = tuple(self._capture.explain(counts).items())
        block = Block(self._next_sample, counts, self._electrodes_off, lost_by_cause=causes)
        self._next_sample = block.stop
        self._tell_of_bad_frames()
        return block

    def close(self) -> None:
        try:
            self._held.close()
        except HolterError as error:  # must not hide why we are closing, or stop the files being finished
            _log.warning("the chip may still be running: %s", error)

    def _tell_of_bad_frames(self) -> None:
        """At the first, and then at each tenfold count."""
        if (count := self.bad_frames) and count >= 10 * self._bad_frames_told:
            self._bad_frames_told = count
            _log.warning("bad frames at %g MHz: %d so far; %s", self._settings.spi_mhz, count, BAD_FRAMES)

    def _open_and_start(self) -> None:
        settings, hold = self._settings, self._held.enter_context
        bus = hold(closing(open_bus(settings)))
        chip, drdy = connect(bus, settings, self._held)
        registers = configuration(settings)
        chip.set_up(registers)

        capture = Capture(bus.fileno(), drdy.fileno(), settings, registers[Register.CONFIG3])
        self._held.callback(capture.close)
        chip.start()
        capture.start()
        capture.wait_until_in_phase()
        hold(closing(Recovery(chip, registers, capture)))
        self._capture, self._next_sample, self._bad_frames_told = capture, 0, 0
