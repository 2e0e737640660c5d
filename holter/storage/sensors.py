"""What the counts of BITalino and biosignalsplux sensors mean, by the maker's transfer functions."""

from holter.errors import UsageError
from holter.model.channels import BITALINO_SENSORS
from holter.model.stream import Channel
from holter.storage.scaling import make_channel

RAW = "raw"
SENSORS = (*BITALINO_SENSORS, RAW)

# The others stay in counts. An accelerometer would need a calibration of its own.
_UNITS = {"ecg": "mV", "emg": "mV", "eeg": "uV", "eda": "µS"}
# What the converter's whole range spans, in the sensor's unit: the supply voltage over the gain.
_SPANS = {
    "bitalino": {"ecg": 3.3e3 / 1100, "emg": 3.3e3 / 1009, "eeg": 3.3e6 / 41782, "eda": 3.3 / 0.132},
    "biosignalsplux": {"ecg": 3e3 / 1019, "emg": 3e3 / 1000, "eeg": 3e6 / 41990, "eda": 3 / 0.12},
}


def sensor_channel(family: str, sensor: str, bits: int, name: str) -> Channel:
    """For counts from 0 to 2**bits - 1. It is uncalibrated unless the family's sensor is known."""
    span = _SPANS.get(family, {}).get(sensor)
    if span is None:
        return Channel(name, "", 1, 0, "" if sensor == RAW else sensor)
    return make_channel(
        name, _UNITS[sensor], 2**bits / span, 0 if sensor == "eda" else 2 ** (bits - 1), sensor
    )


def unit_of(sensor: str) -> str:
    return _UNITS.get(sensor, "")


def parse_sensors(text: str, channels: int) -> list[str]:
    """From the user's "ecg" for every channel, or "ecg,emg" with one for each."""
    sensors = [name.strip().lower() for name in text.split(",")]
    if unknown := [name for name in sensors if name not in SENSORS]:
        raise UsageError(f"unknown sensor {unknown[0]!r}; choose from {', '.join(SENSORS)}")
    if len(sensors) not in (1, channels):
        raise UsageError(f"--sensor names {len(sensors)} sensors; name one, or one for each of {channels}")
    return sensors * (channels // len(sensors))


def family_of(device: str) -> str:
    """From OpenSignals' name for a device."""
    return "bitalino" if device.lower() in ("bitalino", "bitalino_rev") else device.lower()


def from_opensignals(sensor: str) -> str:
    """From OpenSignals' name for a sensor, such as ECG, ECGBIT or EMGBITREV."""
    name = sensor.lower().removesuffix("rev").removesuffix("bit")
    return RAW if not name or name.startswith("custom") else {"xyz": "acc"}.get(name, name)
