"""What a BITalino is asked to sample."""

from dataclasses import dataclass

from holter.errors import UsageError
from holter.model.stream import StreamInfo
from holter.storage.sensors import RAW, parse_sensors, sensor_channel

RATES_HZ = (1, 10, 100, 1000)
INPUTS = ("A1", "A2", "A3", "A4", "A5", "A6")
BITS = (10, 10, 10, 10, 6, 6)  # by place among the enabled inputs, not by name


@dataclass(frozen=True, slots=True)
class BitalinoSettings:
    port: str
    rate_hz: int
    leads: tuple[str, ...]  # rising, as the device sends them
    sensors: tuple[str, ...]

    @property
    def info(self) -> StreamInfo:
        each = zip(self.sensors, BITS, self.leads, strict=False)
        return StreamInfo(self.rate_hz, tuple(sensor_channel("bitalino", *channel) for channel in each))


def choose(
    port: str,
    rate_hz: float | None = None,
    channels: int | None = None,
    leads: tuple[str, ...] | None = None,
    sensors: str | None = None,
) -> BitalinoSettings:
    """From what the user gave, where the sensors are in the order of the leads."""
    if rate_hz not in (None, *RATES_HZ):
        raise UsageError(f"a BITalino cannot sample at {rate_hz:g} Hz: give -F 1, 10, 100 or 1000")
    if channels is not None and leads is not None:
        raise UsageError("-c and --leads both choose the channels: leave one of them out")
    if channels is not None and not 1 <= channels <= len(INPUTS):
        raise UsageError(f"cannot take {channels} channels from a BITalino: give -c 1 to {len(INPUTS)}")
    names = INPUTS[:channels] if leads is None else _input_names(leads)
    kinds = dict(zip(names, parse_sensors(RAW if sensors is None else sensors, len(names)), strict=True))
    rising = tuple(sorted(names))
    return BitalinoSettings(port, int(rate_hz or RATES_HZ[-1]), rising, tuple(kinds[name] for name in rising))


def _input_names(leads: tuple[str, ...]) -> tuple[str, ...]:
    names = tuple("A" + lead.upper().removeprefix("A") for lead in leads)
    for lead, name in zip(leads, names, strict=True):
        if name not in INPUTS:
            raise UsageError(f"a BITalino has no input {lead!r}: give --leads from A1 to A6, as in A1,A3")
    if not 0 < len(names) == len(set(names)):
        raise UsageError("--leads must name each wanted input once, as in A1,A3")
    return names
