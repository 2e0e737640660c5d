import numpy as np
import pytest

from holter.fb.sweep import Pacer

NOW_S = np.arange(3600) / 60


def positions(newest_s):
    pacer = Pacer()
    return np.array([pacer.advance(*pair) for pair in zip(NOW_S, newest_s, strict=True)])


@pytest.mark.parametrize("clock", [0.98, 1, 1.02])
def test_the_sweep_is_even_though_signal_comes_in_blocks(clock):
    newest_s = 1 + np.floor(NOW_S * clock * 10) / 10
    shown_s = positions(newest_s)
    assert np.abs(np.diff(shown_s) * 60 - clock).max() < 0.05
    assert 0.05 < (newest_s - shown_s).min() <= (newest_s - shown_s).max() < 0.35


@pytest.mark.parametrize("stall_s", [0.3, 1, 10])
def test_the_sweep_waits_out_a_stall_and_catches_up(stall_s):
    newest_s = 1 + np.floor(NOW_S * 10) / 10
    newest_s[600 : 600 + int(stall_s * 60)] = newest_s[600]
    shown_s = positions(newest_s)
    assert (np.diff(shown_s) >= 0).all()
    assert (shown_s <= newest_s).all()
    assert (newest_s - shown_s)[int((15 + stall_s) * 60) :].max() < 0.35
