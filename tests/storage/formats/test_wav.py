from dataclasses import replace

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from holter.errors import HolterError
from holter.model.episodes import Episode
from holter.storage.formats.array import from_array
from holter.storage.formats.wav.writer import write
from holter.storage.reader import open_signal
from holter.storage.signal import derived, exact_scales

SOUND = np.vstack([[-1, 0.99, 0], np.random.default_rng(1).uniform(-1, 1, (20_000, 3))])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("wav") / "sound.wav"


@pytest.mark.parametrize(
    ("container", "subtype", "endian"),
    [
        *(
            ("WAV", each, "FILE")
            for each in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW")
        ),
        *[("WAVEX", "PCM_24", "FILE"), ("RF64", "PCM_16", "FILE"), ("WAV", "PCM_16", "BIG")],
        *(("FLAC", each, "FILE") for each in ("PCM_S8", "PCM_16", "PCM_24")),
    ],
)
def test_every_encoding_equals_soundfile(path, caplog, container, subtype, endian):
    soundfile.write(path, SOUND, 96_000, subtype, endian, container)
    signal = open_signal(path)
    assert (signal.format, signal.rate_hz) == ("flac" if container == "FLAC" else "wav", 96_000)
    assert [channel.unit for channel in signal.channels] == [""] * 3
    np.testing.assert_array_equal(signal.read(), soundfile.read(path)[0])
    np.testing.assert_array_equal(signal.read(77, 99), signal.read()[77:99])
    assert all(exact_scales(signal)) == (subtype not in ("FLOAT", "DOUBLE"))
    assert not caplog.text


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
@pytest.mark.parametrize("first", [-1, 0.25])
def test_a_unit_is_that_of_full_scale(path, subtype, first):
    soundfile.write(path, [first, 0.5], 1000, subtype)
    assert open_signal(path, unit="V").read()[:, 0] == pytest.approx([first * 1000, 500])


@pytest.mark.parametrize(("stated", "cut"), [(0, 0), (600, 0), (2**32 - 1, 0), (120_006, 1001)])
def test_a_stale_size_or_a_cut_file_gives_what_is_there(path, caplog, stated, cut):
    soundfile.write(path, SOUND, 8000)
    whole, data = open_signal(path).read(), path.read_bytes()
    sizes = [min(size, 2**32 - 1).to_bytes(4, "little") for size in (stated + 36, stated)]
    path.write_bytes(data[:4] + sizes[0] + data[8:40] + sizes[1] + data[44 : len(data) - cut])
    np.testing.assert_array_equal(open_signal(path).read(), whole[: (120_006 - cut) // 6])
    assert "but holds" in caplog.text


def test_a_cut_flac_gives_its_whole_frames(path, caplog):
    soundfile.write(path, SOUND, 8000, format="FLAC")
    whole = open_signal(path).read()
    path.write_bytes(path.read_bytes()[:60_000])
    held = open_signal(path).read()
    assert 8000 < len(held) < 10_000
    np.testing.assert_array_equal(held, whole[: len(held)])
    assert "cut short" in caplog.text


def test_what_cannot_be_read_is_named(path):
    soundfile.write(path, SOUND[:, 0], 8000, "IMA_ADPCM")
    with pytest.raises(HolterError, match="compressed as IMA_ADPCM"):
        open_signal(path)
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(HolterError, match="save it again"):
        open_signal(path)


def test_spike_recorder_events(tmp_path, caplog):
    soundfile.write(tmp_path / "a.wav", SOUND, 10_000)
    (tmp_path / "a-events.txt").write_text("# Marker ID,\tTime (in s)\r\n1,\t0.5000\r\n2,\t99\r\nbad\r\n")
    assert open_signal(tmp_path / "a.wav").events == (Episode("marker", 5000, 5000, "1"),)
    assert "1 lines are damaged" in caplog.text
    assert "1 markers lie outside" in caplog.text


@given(
    counts=st.lists(st.integers(-32768, 32767), min_size=2, max_size=50),
    text=st.text(st.characters(min_codepoint=1, codec="utf-8"), max_size=9),
    large=st.booleans(),
)
def test_counts_and_markers_survive_writing(path, counts, text, large):
    soundfile.write(path, np.array(counts, np.int16), 44_100)
    events = (Episode("marker", 0, 0, text), Episode("marker", 1, 2, "long"))
    copy = path.with_name("copy.wav")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("holter.storage.formats.wav.writer.MAX_RIFF_BYTES", 0 if large else 10**6)
        write(derived(open_signal(path), events=events), copy)
    assert soundfile.info(copy).format == ("RF64" if large else "WAV")
    assert soundfile.read(copy, dtype="int16")[0].tolist() == counts
    assert open_signal(copy).events == events


def test_other_values_are_floats_and_each_loss_is_told(path, caplog):
    write(from_array([0.1234567, np.nan, -2.5], 513.625, "mV"), path)
    values, rate_hz = soundfile.read(path)
    assert (values.tolist(), rate_hz) == (np.float32([0.1234567, 0, -2.5]).tolist(), 514)
    assert all(words in caplog.text for words in ("stated as 514 Hz", "1 were written as zero", "in mV"))


def test_unlike_units_are_told_by_channel(path, caplog):
    signal = from_array([[0.1234567, 1.7654321], [-2.5, 0.3]], 500, "mV")
    channels = [replace(signal.channels[0], name="II"), replace(signal.channels[1], name="belt", unit="")]
    write(derived(signal, channels=channels), path)
    assert "in mV for II; in a.u. for belt" in caplog.text


@pytest.mark.parametrize(("name", "seconds"), [("soundcard_1opamp_ecg", 45.29), ("spikerbox_emg", 19.8)])
def test_real_files(shared, caplog, name, seconds):
    signal = open_signal(path := shared(f"samples/wav/{name}.wav"))
    assert signal.duration_s == pytest.approx(seconds, abs=0.01)
    np.testing.assert_array_equal(signal.read()[:, 0], soundfile.read(path)[0])
    assert not caplog.text
