import os

import numpy as np
import pytest

from holter.errors import HolterError
from holter.model.stream import LOST, Block
from holter.storage.reader import open_signal


@pytest.fixture
def folder(new_writer, noise):
    writer = new_writer()
    writer.write(Block(0, noise(1000)))
    writer.close(None)
    return writer.folder


@pytest.mark.parametrize("name", ["", "recording", "recording.hea", "recording.json"])
def test_a_renamed_recording_opens_by_any_of_its_names(folder, noise, name):
    signal = open_signal(folder.rename(folder.with_name("patient 7")) / name)
    assert signal.format == "holter"
    np.testing.assert_array_equal(signal.counts(299, 901), noise(1000)[299:901])


def test_a_cut_or_missing_segment_moves_no_later_sample(folder, noise, caplog):
    first, second, *_ = sorted(folder.glob("*.dat"))
    os.truncate(first, 4 * 250)
    second.unlink()
    expected = noise(1000)
    expected[250:600] = LOST
    np.testing.assert_array_equal(open_signal(folder).counts(), expected)
    assert "350 samples are lost" in caplog.text


def test_a_segment_from_years_later_is_refused(folder):
    last = max(folder.glob("*.dat"))
    last.rename(last.with_name(f"{int(last.name[:4]) + 2}{last.name[4:]}"))
    with pytest.raises(HolterError, match="limit of 100 days"):
        open_signal(folder)


@pytest.mark.parametrize("row", ["marker,9,3,", "marker,-1,3,", f"marker,0,{2**70},"])
def test_an_impossible_event_is_skipped_and_the_others_are_kept(folder, caplog, row):
    with (folder / "events.csv").open("a") as file:
        file.write(f"{row}\nmarker,5,5,kept\n")
    assert [event.detail for event in open_signal(folder).events] == ["kept"]
    assert "line 2 is damaged" in caplog.text


@pytest.mark.parametrize("content", ["", "[]", '{"format_version": 1}'])
def test_a_damaged_manifest_still_gives_the_samples(folder, noise, caplog, content):
    (folder / "recording.json").write_text(content)
    np.testing.assert_array_equal(open_signal(folder).counts(), noise(1000))
    assert "is damaged" in caplog.text


def test_a_newer_format_is_refused(folder):
    (folder / "recording.json").write_text('{"format_version": 2}')
    with pytest.raises(HolterError, match="newer Holter"):
        open_signal(folder)
