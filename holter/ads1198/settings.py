"""What the user may choose about the chip and its wiring."""

from collections.abc import Iterator
from dataclasses import dataclass

from holter.ads1198 import limits
from holter.errors import UsageError

RATES_HZ = (125, 250, 500, 1000, 2000, 4000, 8000)
GAINS = (1, 2, 3, 4, 6, 8, 12)
BOARD_LEADS = ("V6", "I", "II", "V2", "V3", "V4", "V5", "V1")  # channels 1 to 8 of TI's board
MAX_CHANNELS = len(BOARD_LEADS)


@dataclass(frozen=True, slots=True)
class ChipSettings:
    """Raises UsageError for a value that the chip cannot take. Pins have BCM numbers."""

    rate_hz: int = 4000
    channels: int = MAX_CHANNELS
    gain: int = 6
    test_signal: bool = False
    lead_names: tuple[str, ...] = ()  # empty: the board's own
    spi_device: str = "/dev/spidev0.0"
    gpio_chip: str | None = None  # a path or a label; None finds the Pi's header
    reset_pin: int = 4
    start_pin: int = 24
    drdy_pin: int = 27
    spi_mhz: float = 8.0  # for frames; commands are always slow
    capture_core: int | None = None  # None: wherever the kernel puts it

    def __post_init__(self) -> None:
        if self.rate_hz not in RATES_HZ:
            raise UsageError(f"the chip cannot sample at {self.rate_hz} Hz: choose {_one_of(RATES_HZ)}")
        if self.channels not in range(1, MAX_CHANNELS + 1):
            raise UsageError(f"the chip cannot record {self.channels} channels: choose 1 to {MAX_CHANNELS}")
        if self.gain not in GAINS:
            raise UsageError(f"the chip has no gain of {self.gain}: choose {_one_of(GAINS)}")
        self._check_lead_names()
        self._check_pins()
        self._check_spi_speed()

    @property
    def channel_names(self) -> tuple[str, ...]:
        return self.lead_names or BOARD_LEADS[: self.channels]

    @property
    def spi_hz(self) -> int:
        return round(self.spi_mhz * 1e6)

    def cautions(self) -> Iterator[str]:
        """What can be done, but at a cost that the user may not know."""
        if self.rate_hz < limits.LOWEST_FULL_BAND_RATE_HZ:
            yield (
                f"at {self.rate_hz} Hz the chip passes only {int(limits.BAND_PER_RATE * self.rate_hz)} Hz, "
                "which lowers and widens the QRS: give -F 500 or more to measure waves"
            )
        if not limits.fits_with_room(self.spi_mhz, self.rate_hz):
            yield f"{self._frame_time()}, so many samples may be lost: raise --spi-speed, or lower -F"

    def _frame_time(self) -> str:
        return (
            f"at {self.spi_mhz:g} MHz a frame takes {limits.frame_us(self.spi_mhz):.0f} us on the wire, "
            f"and {self.rate_hz} Hz leaves {limits.window_us(self.rate_hz):.0f} us"
        )

    def _check_spi_speed(self) -> None:
        if not limits.MIN_SPI_MHZ <= self.spi_mhz <= limits.MAX_SPI_MHZ:
            raise UsageError(
                f"frames cannot be read at {self.spi_mhz:g} MHz: "
                f"give an SPI speed from {limits.MIN_SPI_MHZ:g} to {limits.MAX_SPI_MHZ:g}, in MHz"
            )
        if limits.frame_us(self.spi_mhz) > limits.window_us(self.rate_hz):
            raise UsageError(f"{self._frame_time()}: raise --spi-speed, or lower -F")

    def _check_lead_names(self) -> None:
        names = self.channel_names
        if len(names) != self.channels:
            raise UsageError(f"{len(names)} lead names for {self.channels} channels: give one for each")
        for name in names:
            if not name.strip() or not name.isprintable():
                raise UsageError(f"{name!r} cannot name a lead: use printable text, such as V1")
            if names.count(name) > 1:
                raise UsageError(f"two leads are named {name!r}: give each its own name")

    def _check_pins(self) -> None:
        pins = (self.reset_pin, self.start_pin, self.drdy_pin)
        if min(pins) < 0 or len(set(pins)) < len(pins):
            raise UsageError(
                f"RESET, START and DRDY cannot be on pins {pins[0]}, {pins[1]} and {pins[2]}: "
                "give three different BCM numbers"
            )


def _one_of(values: tuple[int, ...]) -> str:
    return f"{', '.join(map(str, values[:-1]))} or {values[-1]}"
