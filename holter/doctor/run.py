"""Every check, in the order in which they are printed."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from holter.ads1198.settings import ChipSettings
from holter.doctor import firmware, machine, timer, wiring
from holter.doctor.capture_core import check_capture_core
from holter.doctor.check import Check
from holter.doctor.clock import check_clock
from holter.doctor.sensors import check_sensors
from holter.fb.device import Mode
from holter.model.sensors import Sensor
from holter.sources.chip import ChipSource
from holter.sources.sensors import iio


def run_checks(
    chip: ChipSettings,
    folder: Path,
    duration_s: float,
    fb: Path | None,
    fb_mode: str | None,
    *,
    screen: bool,
    sensors: tuple[Sensor, ...] = (),
) -> Iterator[Check]:
    file_mode, info = (
        None if fb_mode is None else Mode.parse(fb_mode),
        replace(ChipSource(chip).info, sensors=sensors),
    )
    core = check_capture_core(chip.capture_core)
    chip = chip if core.ok else replace(chip, capture_core=None)
    yield from wiring.check_wiring(chip)
    yield from check_sensors(sensors, iio.ROOT)
    yield core
    yield timer.check_timer(chip.rate_hz, chip.capture_core)
    yield firmware.check_core_clock()
    yield firmware.check_voltage()
    yield check_clock()
    yield machine.check_screen(fb or Path("/dev/fb0"), file_mode, wanted=screen)
    yield machine.check_speed(folder, info)
    yield machine.check_space(folder, info, duration_s)
