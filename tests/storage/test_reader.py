import pytest

from holter.errors import HolterError, UsageError
from holter.storage.reader import open_signal


def test_the_content_tells_the_format(tmp_path):
    (tmp_path / "r.dat").write_bytes(b"\1\0\2\0")
    (tmp_path / "header.txt").write_text("r 1 500 2\nr.dat 16\n")
    (tmp_path / "text.dat").write_text("100 2 360 650\n100 2 360 651\n")
    assert open_signal(tmp_path / "header.txt").format == "wfdb"
    assert open_signal(tmp_path / "text.dat", rate_hz=1).format == "text"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "No such file"), (b"", "no row of numbers"), (bytes(range(256)), "unknown format")],
)
def test_an_unreadable_file_gets_its_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "ecg").write_bytes(content)
    with pytest.raises(HolterError, match=cause):
        open_signal(tmp_path / "ecg", rate_hz=250)


def test_the_folder_above_recordings_points_to_one(new_writer):
    writer = new_writer()
    writer.close(None)
    with pytest.raises(HolterError, match=writer.folder.name):
        open_signal(writer.folder.parent)


@pytest.mark.parametrize("options", [{"rate_hz": 0}, {"rate_hz": float("nan")}, {"unit": "mW"}])
def test_a_senseless_option_is_wrong_usage(tmp_path, options):
    with pytest.raises(UsageError):
        open_signal(tmp_path, **options)


@pytest.mark.parametrize("content", [b"\x12\x04\x00\x00", b"M\x04M\x04"])
def test_a_file_of_annotations_points_to_its_record(tmp_path, content):
    (tmp_path / "100.atr").write_bytes(content)
    with pytest.raises(HolterError, match=r"annotations and no signal; name its record's \.hea"):
        open_signal(tmp_path / "100.atr")
