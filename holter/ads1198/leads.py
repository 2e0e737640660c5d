"""Which electrode feeds which input of TI's board."""

from holter.ads1198.settings import ChipSettings

LIMB_CHANNELS = 3  # RA, LA and LL are wired to channels 2 and 3


def _positive_input(channel: int) -> int:
    return 0x100 << channel


_LIMB_BITS = {0x002: "RA", _positive_input(1): "LA", _positive_input(2): "LL"}
LIMB_ELECTRODES = tuple(_LIMB_BITS.values())


def sensed_electrodes(settings: ChipSettings) -> dict[int, str]:
    """The electrodes that the recorded channels depend on, by their bit in a frame's lead-off word.

    The limbs always count, as channel 1 is a chest lead, measured against their average. A chest
    electrode goes by the name of its lead.
    """
    if settings.test_signal:
        return {}
    inputs = {_positive_input(channel): name for channel, name in enumerate(settings.channel_names)}
    chest = {bit: name for bit, name in inputs.items() if bit not in _LIMB_BITS}
    return _LIMB_BITS | dict(sorted(chest.items(), key=lambda item: item[1]))
