import argparse

import pytest

from holter.cli.options.arguments import duration_s


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("20", 20), ("0.5", 0.5), ("30s", 30), ("90m", 5400), ("1.5H", 5400), ("24h", 86_400), ("7d", 604_800)],
)
def test_a_length_of_time(text, seconds):
    assert duration_s(text) == seconds


@pytest.mark.parametrize("text", ["", "0", "-5", "h", "5ms", "1h30m", "1:30", "nan", "inf", "9" * 400])
def test_what_is_no_length_of_time(text):
    with pytest.raises(argparse.ArgumentTypeError):
        duration_s(text)
