"""What the user knows of a file that the file does not say."""

import math
from dataclasses import dataclass

from holter.errors import UsageError
from holter.storage.scaling import check_unit


@dataclass(frozen=True, slots=True, kw_only=True)
class Hints:
    """The rate and the unit never override what a file states. The others override a guess."""

    rate_hz: float | None = None
    unit: str | None = None
    delimiter: str | None = None  # one character; a space stands for any run of blanks
    skip_rows: int | None = None  # lines above the table, which may then begin with its names
    sensor: str | None = None  # "ecg" for every channel, or one for each: "ecg,emg"
    time_unit: str | None = None  # "s" or "ms", for a time column that gives none; the rate comes first

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise UsageError(f"the sample rate must be above 0 Hz, not {self.rate_hz:g}")
        check_unit(self.unit or "")
        if self.delimiter is not None and (
            len(self.delimiter) != 1 or self.delimiter.isalnum() or self.delimiter in '.+-"\r\n\0'
        ):
            raise UsageError(
                f"{self.delimiter!r} cannot separate numbers; give one character such as ; or tab"
            )
        if self.skip_rows is not None and self.skip_rows < 0:
            raise UsageError(f"the rows to skip must be 0 or more, not {self.skip_rows}")
