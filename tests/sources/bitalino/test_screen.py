import numpy as np
import pytest

from holter.fb.device import memory_framebuffer
from holter.fb.history import History
from holter.fb.keys import Key
from holter.fb.layout import Layout
from holter.fb.monitor import Monitor
from holter.fb.palette import Ink
from holter.fb.panel import readings
from holter.fb.view import Autoscale, View
from holter.model.leads import leads_of
from holter.model.stream import LOST, Block
from holter.sources.bitalino.settings import choose
from tests.fb.patient import VITALS, feed
from tests.fb.test_monitor import PANE, pane_of, where
from tests.sources.bitalino.device import as_sent, body


def scope(sensors, rate_hz=1000, **options):
    framebuffer, info = memory_framebuffer(), choose("p", rate_hz, sensors.count(",") + 1, None, sensors).info
    return framebuffer, Monitor(framebuffer, info, scope=True, **options)


def square_wave(height, samples):
    return (512 + height * (np.arange(samples) // 3 % 2))[:, None].astype(np.int16)


@pytest.mark.parametrize("rate_hz", [1, 1000])
@pytest.mark.parametrize(
    ("sensor", "height"), [("eeg", 20), ("eeg", 500), ("emg", 12), ("eda", 90), ("raw", 400)]
)
def test_any_signal_fills_much_of_its_lane(sensor, height, rate_hz):
    framebuffer, monitor = scope(sensor, rate_hz, has_ecg=False)
    monitor.add_raw(Block(0, square_wave(height, 28 * rate_hz)))
    monitor.press(Key.TOGGLE_FILTER)  # there is no filtered signal to go to
    monitor.draw_all(VITALS)
    assert 0.39 < np.ptp(where(pane_of(framebuffer), Ink.GREEN)[1]) / PANE.height < 0.81


def test_the_scale_grows_at_once_and_shrinks_when_the_burst_has_left_the_screen():
    info = choose("p", channels=1, sensors="emg").info
    leads = leads_of(info.channels)
    history, autoscale = (
        History(leads, 1000, info.channels),
        Autoscale(Layout(1280, 720), leads, info.channels),
    )
    stated = []
    for height in [10, 10, 500, 10, 10, 10, 10, 10, *[None] * 6]:
        counts = square_wave(height, 1000) if height else np.full((1000, 1), LOST, np.int16)
        history.add(1000 * len(stated), counts)
        stated.append(
            readings(autoscale.fitted(View(0), history, False), leads, 1000, VITALS, 60)["AMPLITUDE"][0]
        )
    assert stated == ["5 µV/div"] * 2 + ["0.2 mV/div"] * 4 + ["5 µV/div"] * 8


def test_the_trace_follows_closely_and_equals_a_full_redraw():
    (live_screen, live), (fresh_screen, fresh) = scope("ecg"), scope("ecg")
    counts = as_sent(body(np.arange(3000), 1000), [1]).astype(np.int16)
    counts[:2, 0] = 400, 900  # so that the first scale holds to the end
    for frame in range(150):
        for monitor in (live, fresh):
            monitor.add_raw(Block(20 * frame, counts[20 * frame : 20 * frame + 20]))
        live.draw(frame / 50, VITALS)
    assert 3 - where(pane_of(live_screen), Ink.GREEN)[0].max() / 250 < 0.08
    for frame in range(150, 200):
        live.draw(frame / 50, VITALS)
    fresh.draw_all(VITALS)
    assert np.array_equal(pane_of(live_screen), pane_of(fresh_screen))


@pytest.mark.parametrize(("sensors", "dotted"), [("ecg,emg", True), ("raw,emg", True), ("emg,ecg", False)])
def test_waves_are_marked_only_on_an_ecg(sensors, dotted):
    framebuffer, monitor = scope(sensors)
    feed(monitor, as_sent(body(np.arange(3500), 1000), [1, 1]).astype(np.int16), 0, 3500)
    monitor.press(Key.ALL_LEADS)
    monitor.draw_all(VITALS)
    assert bool(len(where(pane_of(framebuffer)[:, 60:-60], Ink.VIOLET)[0])) == dotted
