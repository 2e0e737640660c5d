import subprocess
import sys

import numpy as np
import pytest

from bench.pulse import errors_bpm
from holter.dsp.pulse.light import LightMeter
from holter.dsp.pulse.meter import PulseMeter
from holter.dsp.pulse.movement import MovementMeter
from holter.errors import UsageError
from holter.model.pulse import Spo2Curve, spo2_curve
from tests.analysis.sensors.made import UPRIGHT, acceleration, light, percent_at, pulses


@pytest.mark.parametrize("rate_hz", [25, 100, 124.945, 1000])
@pytest.mark.parametrize("bpm", [32, 60, 127, 200])
def test_rate_and_spo2_are_those_that_were_made(rate_hz, bpm):
    readings = LightMeter(rate_hz).push(light(20, rate_hz, bpm, ratio=0.8))
    assert len(readings) >= 6
    assert readings["rate_bpm"] == pytest.approx(bpm, abs=1)
    assert readings["spo2_percent"] == pytest.approx(percent_at(0.8), abs=0.5)


@pytest.mark.parametrize("dicrotic", [0.5, 0.7, 0.9])
@pytest.mark.parametrize("bpm", [50, 70, 90])
def test_a_tall_dicrotic_wave_never_doubles_the_rate(bpm, dicrotic):
    rates_bpm = LightMeter(100).push(light(bpm=bpm, dicrotic=dicrotic))["rate_bpm"]
    assert not (np.abs(rates_bpm - bpm) > 2).any()


@pytest.mark.parametrize("sign", [1, -1])
def test_one_plethysmogram_gives_a_rate_either_way_up_and_no_spo2(sign):
    readings = LightMeter(125).push(sign * pulses(20, 125, 66)[:, None])
    assert readings["rate_bpm"] == pytest.approx(66, abs=0.5)
    assert np.isnan(readings["spo2_percent"]).all()


def test_noise_and_flat_or_lost_light_give_nothing():
    noise = np.random.default_rng(1).normal(size=(60_000, 2))
    for rows in (noise + 1e3, noise.cumsum(axis=0) + 1e5, 0 * noise, np.nan * noise, np.inf * noise):
        readings = LightMeter(100).push(rows)
        assert np.isnan(readings["rate_bpm"]).all() and np.isnan(readings["spo2_percent"]).all()


def test_light_that_is_clipped_or_has_lost_its_steady_part_gives_no_spo2():
    rows = light()
    noisy_red = rows + np.random.default_rng(1).normal(size=rows.shape) * (1500, 0)
    for spoilt in (rows - rows.mean(axis=0), np.minimum(rows, (89_800, 2e5)), noisy_red):
        readings = LightMeter(100).push(spoilt)
        assert readings["rate_bpm"] == pytest.approx(72, abs=1)
        assert np.isnan(readings["spo2_percent"]).all()


@pytest.mark.parametrize("size", [1, 37, 1000])
def test_the_size_of_the_blocks_changes_nothing(size):
    sparse = acceleration("walk", rate_hz=62.5)[:1000]
    sparse[np.arange(1000) % 5 > 0] = 0
    for make, rate_hz, rows in ((LightMeter, 125.3, light(12, 125.3)), (MovementMeter, 62.5, sparse)):
        meter = make(rate_hz)
        parts = np.concatenate([meter.push(rows[at : at + size]) for at in range(0, len(rows), size)])
        assert len(parts) > 1 and parts.tobytes() == make(rate_hz).push(rows).tobytes()


def test_the_live_meter_takes_a_curve_and_gives_nothing_while_the_wearer_moves():
    meter = PulseMeter(100, Spo2Curve(0, -25, 110))
    assert meter.pulse.rate_bpm is None
    meter.add(light())
    meter.add_motion(acceleration("walk"), 50)
    assert (meter.pulse.rate_bpm, meter.pulse.spo2_percent) == (None, None)
    meter.add_motion(acceleration(UPRIGHT), 50)
    assert (meter.pulse.rate_bpm, meter.pulse.spo2_percent) == pytest.approx((72, 95), abs=0.3)
    assert meter.pulse.calibrated and not PulseMeter(100).pulse.calibrated


def test_the_live_meter_needs_no_compiler():
    code = "import sys, holter.dsp.pulse.meter; sys.exit('llvmlite' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("given", ["", "1,2", "a,b,c", "0,nan,1", "110,-25,0", "0,25,80", None, [0, [1], 2]])
def test_a_curve_that_cannot_be_one_is_refused(given):
    with pytest.raises(UsageError, match="A,B,C"):
        spo2_curve(given)


def test_the_pulse_of_a103l_is_within_2_bpm_of_its_ecg(shared):
    _, errors = errors_bpm(shared("samples/wfdb/a103l.hea"))
    assert np.isfinite(errors).sum() > 90 and np.nanmax(np.abs(errors)) <= 2
