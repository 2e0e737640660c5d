import numpy as np
import pytest

from holter.fb import panel
from holter.fb.device import Mode, memory_framebuffer, read_rgb
from holter.fb.font import SMALLEST_PX, text
from holter.fb.layout import Layout
from holter.fb.monitor import Monitor
from holter.fb.pages import Pages
from holter.fb.palette import FULL, RGB, Ink
from holter.fb.panel import Charge, Panel, Vitals, readings, row_names
from holter.fb.repair import Repairer
from holter.fb.view import View
from holter.model.hook_up import HookUp, LeadOrder, Quality
from holter.model.leads import STANDARD_ORDER, leads_of
from holter.model.pulse import Pulse
from holter.model.stream import Block
from holter.sources.demo.source import DemoSource
from tests.fb.patient import PADDING, VITALS, beating, info_of, padded_framebuffer

EVERYTHING = Vitals(
    *(72.0, 3600.4, 0, ("RA", "V1"), True, ()),
    *("23:59", 82799.6, 27_400_000_000, Charge(100, 19.5, False, False), Pulse(171, 1.0, 100, False)),
)
GOOD = HookUp(tuple((name, Quality.GOOD) for name in STANDARD_ORDER), order=LeadOrder.NO_SWAP)
BAD = HookUp(
    tuple(zip(STANDARD_ORDER, list(Quality) * 2, strict=True)),
    *(("V1", "V6"), ("RL",), ("RA", "LL"), LeadOrder.SWAPPED, 168, 0.5, 100, 19.5, "hold the button " * 9),
)
SIZES = [(320, 240), (320, 480), (480, 320), (600, 400), (800, 480), (1000, 240), (1280, 720), (1920, 1080)]


def pages_on(framebuffer):
    return Pages(framebuffer, info_of(), Monitor(framebuffer, info_of()))


def has(framebuffer, ink):
    return (read_rgb(framebuffer) == RGB[ink + FULL]).all(axis=2).any()


def words_of(vitals):
    fields = readings(View(0), leads_of(info_of().channels), 1000, vitals, 60)
    return {name: fields[name][0] for name in row_names(vitals)}


@pytest.mark.parametrize(("depth", "fps", "share"), [(8, 60, 1), (16, 60, 0), (24, 5, 0.5), (32, 1, 1)])
def test_an_overwritten_screen_is_right_within_10_s(depth, fps, share):
    screen = padded_framebuffer(320, 240, depth)
    monitor = Monitor(screen, info_of())
    monitor.draw_all(VITALS)
    right, rows, repairer = screen.memory.copy(), screen.memory.reshape(240, -1), Repairer(monitor.surface)
    for frame in range(11 * fps):
        if frame == fps:
            rows[: round(240 * share), :-13] = 0x5A
            rows[20, 77] ^= 1  # in a row that has just been read
        repairer.advance(frame / fps)
    assert np.array_equal(screen.memory, right)
    assert (rows[:, -13:] == PADDING).all()


def test_the_repair_reads_a_narrow_band_at_a_time_and_writes_only_what_is_wrong():
    """It reads one screen and writes to another, which shows every store."""

    class Reading(np.ndarray):
        def __getitem__(self, rows):
            reads.append(rows)
            return screen.memory[rows]

    screen, reads = memory_framebuffer(Mode(600, 400, 8)), []
    monitor = Monitor(screen, info_of())
    monitor.draw_all(VITALS)
    screen.memory[[5, 123_456]] = 200
    stores = np.full_like(screen.memory, 201)
    repairer = Repairer(monitor.surface._replace(memory=stores.view(Reading)))
    for frame in range(422):
        reads.clear()
        repairer.advance(frame / 60)
        assert sum(len(screen.memory[span]) for span in reads) <= 24 * screen.stride  # of 400 rows
    assert np.flatnonzero(stores != 201).tolist() == [5, 123_456]


def test_each_figure_has_a_row_only_where_it_exists():
    words = words_of(EVERYTHING)
    assert list(words.items())[:8] == [
        *(("PULSE", "171 bpm"), ("PULSE QUALITY", "100%"), ("SpO2", "100%"), ("CURVE", "uncalibrated")),
        *(("TIME", "23:59"), ("TIME LEFT", "23:00:00"), ("BATTERY", "100%  19 h"), ("FREE SPACE", "27.4 GB")),
    ]
    assert list(words_of(VITALS).items())[:2] == [("TIME", "Not set"), ("LEAD", "I")]
    words = words_of(VITALS._replace(pulse=Pulse(None, 0.1, None, calibrated=True)))
    assert (words["PULSE"], words["SpO2"], "CURVE" in words) == ("--", "--", False)


@pytest.mark.parametrize("size", SIZES)
def test_every_figure_fits_at_every_size(size):
    layout = Layout(*size)
    side = Panel(layout)
    side.draw_captions(np.zeros(size, np.uint8), EVERYTHING)
    assert set(row_names(EVERYTHING)) - set(side._boxes) <= set(panel.LEFT_OUT_FIRST)
    rows = {name: side._boxes[name] for name in row_names(EVERYTHING) if name in side._boxes}
    tops, bottoms = [box.top for box in rows.values()], [box.bottom for box in rows.values()]
    assert all(bottom <= top for bottom, top in zip(bottoms, [*tops[1:], layout.panel.bottom], strict=True))
    for name, box in rows.items():
        smallest_px = min(side._cap_px, max(SMALLEST_PX, side._cap_px * 6 // 10))
        assert len(text(words_of(EVERYTHING)[name], smallest_px, Ink.WHITE)) <= box.width, f"{name} is cut"


@pytest.mark.parametrize("size", SIZES)
def test_the_hook_up_shows_faults_in_red_and_a_change_of_page_leaves_nothing_behind(size):
    screen, fresh = (memory_framebuffer(Mode(*size, 8)) for _ in range(2))
    pages = pages_on(screen)
    pages.draw_notice(0, "NOT READY", ("a long line " * 90, "another"))
    pages.add_to_hook_up(Block(0, beating(2)))
    pages.draw_hook_up(0.1, BAD)
    assert has(screen, Ink.RED)
    pages.draw_hook_up(0.2, GOOD)
    assert not has(screen, Ink.RED)
    for vitals in (VITALS, EVERYTHING):
        pages.draw_monitor(0.3, vitals)
    pages_on(fresh).draw_monitor(0.3, EVERYTHING)
    assert np.array_equal(screen.memory, fresh.memory)


def test_frames_that_only_move_the_trace_give_the_same_picture():
    patient, screens = DemoSource(500, 3), [memory_framebuffer(Mode(600, 400, 8)) for _ in range(2)]
    whole, cheap = (Monitor(screen, patient.info, has_ecg=False) for screen in screens)
    pictures = set()
    for frame in range(150):
        if frame % 6:
            cheap.draw_on(frame / 60)
        else:
            whole.add_raw(block := patient.read(50))
            cheap.add_raw(block)
            cheap.draw(frame / 60, VITALS)
        whole.draw(frame / 60, VITALS)
        if frame > 66:  # the panel's frame rate may wait for the next whole frame
            assert np.array_equal(screens[0].memory, screens[1].memory)
            pictures.add(screens[1].memory.tobytes())
    assert len(pictures) > 60
