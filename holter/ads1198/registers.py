"""The chip's opcodes and registers, by the names of its datasheet (TI SBAS471C)."""

from enum import IntEnum

from holter.ads1198.leads import LIMB_CHANNELS
from holter.ads1198.settings import MAX_CHANNELS, ChipSettings
from holter.model.stream import FULL_SCALE


class Command(IntEnum):
    WAKEUP = 0x02
    STANDBY = 0x04
    RESET = 0x06
    START = 0x08
    STOP = 0x0A
    RDATAC = 0x10
    SDATAC = 0x11
    RDATA = 0x12
    RREG = 0x20
    WREG = 0x40


class Register(IntEnum):
    ID = 0x00
    CONFIG1 = 0x01
    CONFIG2 = 0x02
    CONFIG3 = 0x03
    LOFF = 0x04
    CH1SET = 0x05
    CH2SET = 0x06
    CH3SET = 0x07
    CH4SET = 0x08
    CH5SET = 0x09
    CH6SET = 0x0A
    CH7SET = 0x0B
    CH8SET = 0x0C
    RLD_SENSP = 0x0D
    RLD_SENSN = 0x0E
    LOFF_SENSP = 0x0F
    LOFF_SENSN = 0x10
    LOFF_FLIP = 0x11
    LOFF_STATP = 0x12
    LOFF_STATN = 0x13
    GPIO = 0x14
    PACE = 0x15
    CONFIG4 = 0x17
    WCT1 = 0x18
    WCT2 = 0x19


ADS1198_ID = 0xB6
REFERENCE_MV = 2400
STATUS_BITS = {Register.CONFIG3: 0x01}  # RLD_STAT reads as the chip sees fit

_DATA_RATE_CODES = {8000: 0, 4000: 1, 2000: 2, 1000: 3, 500: 4, 250: 5, 125: 6}
_GAIN_CODES = {6: 0, 1: 1, 2: 2, 3: 3, 4: 4, 8: 5, 12: 6}

# Every PD_ bit powers its block up when set, save the one in CHnSET.
_CONFIG2_RESERVED, _INT_TEST = 0x20, 0x10
_PD_REFBUF, _CONFIG3_RESERVED, _RLDREF_INT, _PD_RLD = 0x80, 0x40, 0x08, 0x04
_FLEAD_OFF_DC = 0x03  # with the other bits clear: 4 nA, tripping at 95 % and 5 %
_CHANNEL_OFF, _MUX_ELECTRODE, _MUX_SHORT, _MUX_TEST = 0x80, 0, 1, 5
_PD_LOFF_COMP = 0x02
_PD_WCTA, _PD_WCTB, _PD_WCTC = 0x08, 0x40, 0x80
_WCT_RA, _WCT_LA, _WCT_LL = 3, 2, 4  # inputs 2N, 2P and 3P
_SENSE_LA_LL, _SENSE_RA = 0b110, 0b010


def counts_per_mv(gain: int) -> float:
    return gain * FULL_SCALE / REFERENCE_MV


def configuration(settings: ChipSettings) -> dict[Register, int]:
    """The registers for a 12-lead hook-up, or for the ±1 mV test wave."""
    # The limb channels stay on even when not recorded: the right-leg drive is taken from them.
    powered = max(settings.channels, LIMB_CHANNELS)
    test = settings.test_signal
    channel_on = _GAIN_CODES[settings.gain] << 4 | (_MUX_TEST if test else _MUX_ELECTRODE)
    channels = [channel_on] * powered + [_CHANNEL_OFF | _MUX_SHORT] * (MAX_CHANNELS - powered)
    return {
        Register.CONFIG1: _DATA_RATE_CODES[settings.rate_hz],
        Register.CONFIG2: _CONFIG2_RESERVED | (_INT_TEST if test else 0),
        Register.CONFIG3: _PD_REFBUF | _CONFIG3_RESERVED | _RLDREF_INT | _PD_RLD,
        Register.LOFF: _FLEAD_OFF_DC,
        **{Register(Register.CH1SET + channel): value for channel, value in enumerate(channels)},
        Register.RLD_SENSP: 0 if test else _SENSE_LA_LL,
        Register.RLD_SENSN: 0 if test else _SENSE_RA,
        Register.LOFF_SENSP: 0 if test else (1 << powered) - 1,
        Register.LOFF_SENSN: 0 if test else _SENSE_RA,
        Register.CONFIG4: 0 if test else _PD_LOFF_COMP,
        Register.WCT1: _PD_WCTA | _WCT_RA,
        Register.WCT2: _PD_WCTC | _PD_WCTB | _WCT_LA << 3 | _WCT_LL,
    }
