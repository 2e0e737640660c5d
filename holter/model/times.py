"""Lengths of time, as people read them."""


def clock(seconds: float) -> str:
    """Such as 26:03:09, rounded down."""
    whole = int(seconds)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"
