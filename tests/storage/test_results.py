import csv

import numpy as np
import pytest

from holter.model.beats import ABSENT, BEAT, PACE_POINTS, SPIKE, WAVE_POINTS
from holter.model.episodes import Episode
from holter.storage import results


def test_the_tables_have_their_columns_and_absent_waves_are_empty(tmp_path):
    beats = np.zeros(5000, BEAT)
    for point in WAVE_POINTS + PACE_POINTS:
        beats[point] = ABSENT
    beats["sample"], beats["label"] = np.arange(5000) * 100, "N"
    beats["r"], beats["template"] = beats["sample"] + 1, 7
    spikes = np.array([(9, 10, ABSENT)], SPIKE)
    results.write_results(tmp_path, 8000, beats=beats, spikes=spikes, episodes=[Episode("gap", 1, 8000)])

    lines = (tmp_path / "beats.csv").read_text().splitlines()
    columns = "sample,time_s,label,p_on,p,p_off,qrs_on,q,r,s,qrs_off,t_on,t,t_off,pace_on,pace,pace_off"
    assert lines[0] == f"{columns},template"
    assert (len(lines), lines[-1]) == (5001, "499900,62.487500,N,,,,,,499901,,,,,,,,,7")
    assert (tmp_path / "spikes.csv").read_text() == "time_s,pace_on,pace,pace_off\n0.001250,9,10,\n"
    assert (tmp_path / "episodes.csv").read_text() == "kind,start_s,end_s,detail\ngap,0.000125,1.000000,\n"


@pytest.mark.parametrize("detail", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "'quoted"])
def test_text_like_a_formula_stays_text_and_reads_back(tmp_path, detail):
    event = Episode("marker", 1, 2, detail)
    assert next(csv.reader(results.episode_rows([event], 1)))[3] == f"'{detail}"
    (tmp_path / "events.csv").write_text(results.EVENTS_HEADER + results.event_row(event))
    assert results.read_events(tmp_path / "events.csv") == (event,)


def test_an_event_is_one_line_and_a_torn_one_is_ignored(tmp_path):
    row = results.event_row(Episode("lead_off", 1, 2, 'RA, "LL"\nV1'))
    (tmp_path / "events.csv").write_text(results.EVENTS_HEADER + row + "marker,3,3,diz")
    assert results.read_events(tmp_path / "events.csv") == (Episode("lead_off", 1, 2, 'RA, "LL" V1'),)
