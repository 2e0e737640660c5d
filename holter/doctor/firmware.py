"""What the Pi's firmware says of its core clock and its supply."""

import re
import subprocess
from pathlib import Path

from holter.doctor.check import Check, pass_or_fail
from holter.spi.bus import raspberry_pi_model

HWMON = Path("/sys/class/hwmon")

_NO_PI = "this is no Raspberry Pi"
_NO_ANSWER = "vcgencmd does not answer: it needs the raspi-utils package, and sudo or the video group"
_LOW_NOW, _LOW_SINCE_BOOT = 1 << 0, 1 << 16
_SUPPLY = "use the official power supply or a stronger battery, with a short, thick cable, and reboot"


def check_core_clock() -> Check:
    name, model = "core_clock", raspberry_pi_model()
    if model is None:
        return Check(name, None, _NO_PI)
    if re.search(r"(Pi|Module) 5", model):
        return Check(name, True, "this Pi's SPI has a clock of its own")
    if _vcgencmd("get_config", "force_turbo"):
        return Check(name, True, "held by force_turbo")
    lowest_mhz, highest_mhz = _vcgencmd("get_config", "core_freq_min"), _vcgencmd("get_config", "core_freq")
    if lowest_mhz is None or highest_mhz is None:
        return Check(name, None, _NO_ANSWER)
    steady = 0 < lowest_mhz == highest_mhz  # 0 is a setting that is left to the firmware
    return pass_or_fail(
        name,
        steady,
        f"held at {highest_mhz} MHz" if steady else "it may sink when idle, and SCLK with it",
        "add force_turbo=1 to /boot/firmware/config.txt and reboot",
    )


def check_voltage() -> Check:
    name = "under_voltage"
    if raspberry_pi_model() is None:
        return Check(name, None, _NO_PI)
    flags = _vcgencmd("get_throttled")
    if _alarm_is_on() or (flags or 0) & _LOW_NOW:
        return Check(name, False, "the supply is too low now", _SUPPLY)
    if flags is None:
        return Check(name, None, _NO_ANSWER)
    dipped = bool(flags & _LOW_SINCE_BOOT)
    return pass_or_fail(
        name, not dipped, f"the supply has {'' if dipped else 'not '}dipped since boot", _SUPPLY
    )


def _vcgencmd(*arguments: str) -> int | None:
    try:
        answer = subprocess.run(["vcgencmd", *arguments], capture_output=True, timeout=5, check=True).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    number = re.fullmatch(rb"\w+=(0x[0-9a-fA-F]+|0|[1-9]\d*)\s*", answer)
    return int(number[1], 0) if number else None


def _alarm_is_on() -> bool:
    try:
        return any(
            (alarm.with_name("name").read_text("ascii").strip(), alarm.read_text("ascii").strip())
            == ("rpi_volt", "1")
            for alarm in HWMON.glob("*/in0_lcrit_alarm")
        )
    except OSError:
        return False
