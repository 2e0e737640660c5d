import numpy as np
import pytest

from holter.model.channels import ecg_columns, is_lead_off, is_marker
from holter.model.stream import Channel
from holter.storage.formats.array import from_array
from holter.storage.signal import derived


@pytest.mark.parametrize(
    ("names", "picked"),
    [
        ("MLII,Sternum,PLETH", "MLII,Sternum"),
        ("Chin,ECG,LOC,C3-M2,V5", "ECG,V5"),
        ("ECG status,ECG LA-RA,Accel X,Counter", "ECG LA-RA"),
        ("TP9,AF7,C3", "C3"),
        ("EEG 1,EEG 2", "EEG 1,EEG 2"),
    ],
)
def test_leads_are_picked_by_name(names, picked):
    channels = [Channel(name, "mV", 1) for name in names.split(",")]
    assert ",".join(channels[column].name for column in ecg_columns(channels)) == picked


def test_channels_of_codes_are_known_by_name():
    assert all(map(is_lead_off, ["LEADOFF", "Lead-off", "leads_off", "LOFF_STAT"]))
    assert all(map(is_marker, ["Marker0", "EVENT", "Trigger", "STI 014", "event marker"]))
    assert not any(is_lead_off(name) or is_marker(name) for name in ["Lead I", "offset", "Status", "ST"])


def test_the_sensor_and_the_unit_count_too():
    channels = [Channel("A1", "mV", 1, sensor="emg"), Channel("A2", "g", 1), Channel("A3", "", 1)]
    assert ecg_columns(channels) == [2]
    assert ecg_columns(channels[:2]) == [0]


def test_a_choice_is_kept_and_a_guess_is_owned_up_to(caplog):
    channels = [Channel(name, "mV", 1) for name in ("EMG", "EEG")]
    signal = derived(from_array(np.zeros((9, 2)), 100, "mV"), channels=channels)
    assert len(signal.select("emg,eeg").select_ecg().channels) == 2
    assert not caplog.text
    signal.select_ecg()
    assert "no channel is an ECG" in caplog.text
