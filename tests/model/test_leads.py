import numpy as np
import pytest

from holter.fb.history import History
from holter.fb.keys import Key
from holter.fb.panel import readings
from holter.fb.view import View
from holter.model.leads import STANDARD_ORDER, first_shown, leads_of
from holter.model.stream import LOST, Channel
from tests.fb.patient import NAMES, VITALS, info_of


def test_twelve_leads_come_in_the_standard_order_starting_on_ii():
    leads = leads_of(info_of(names=["vx", "v6", "i", "ii", "V2", "V3", "V4", "V5", "V1"]).channels)
    assert [lead.name for lead in leads] == [*STANDARD_ORDER, "vx"]
    assert leads[first_shown(leads)].name == "II"


def test_limb_leads_are_derived_in_millivolts_and_lost_with_either_source():
    channels = Channel("I", "mV", 100.0, 50), Channel("II", "mV", 200.0, -10)
    history = History(leads_of(channels), 500, counted=channels)
    history.add(0, np.array([[150, 590], [LOST, 590]], np.int16))
    assert history.bins[:, 0, 0] == pytest.approx([1, 3, 2, -2, -0.5, 2.5])
    assert np.isnan(history.bins[:, 1, 0]).tolist() == [True, False, True, True, True, True]


def test_the_channel_keys_wrap():
    leads, view, seen = leads_of(info_of().channels), View(0), []
    for _ in NAMES:
        seen.append(leads[view.lead].name)
        view = view.after(Key.NEXT_CHANNEL, leads)
    assert (tuple(seen), view.lead) == (NAMES, 0)
    assert leads[view.after(Key.PREVIOUS_CHANNEL, leads).lead].name == "V6"


@pytest.mark.parametrize(
    ("unit", "all_leads", "stated"),
    [("mV", False, "0.5 mV/div"), ("mV", True, "0.5 mV/div"), ("", False, "Auto")],
)
def test_the_panel_says_millivolts_only_of_millivolts(unit, all_leads, stated):
    fields = readings(View(0, all_leads=all_leads), leads_of(info_of(unit=unit).channels), 1000, VITALS, 60)
    assert (fields["AMPLITUDE"][0], fields["TIME SCALE"][0]) == (stated, "200 ms/div")
