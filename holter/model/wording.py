"""Figures as the findings and the report spell them."""

NONE = "–"


def number(value: float | None, unit: str = "", decimals: int = 0) -> str:
    return NONE if value is None else f"{value:z,.{decimals}f} {unit}".rstrip()


def percent(value: float | None, unit: str = " %") -> str:
    """Never rounds a little to none, or most to all."""
    if value is None:
        return NONE
    return ("<0.1" if 0 < value < 0.1 else ">99.9" if 99.9 < value < 100 else f"{value:.1f}") + unit


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}" if count else f"no {noun}s"


def length(seconds: float) -> str:
    if seconds < 59.95:
        return f"{seconds:.3f} s" if 0 < seconds < 0.1 else f"{seconds:.1f} s"
    minutes, rest_s = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest_s:02} s"
    return "{} h {:02} min".format(*divmod(round(seconds / 60), 60))
