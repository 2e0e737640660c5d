import re
from pathlib import Path

import pytest

from holter.ads1198.settings import BOARD_LEADS, ChipSettings
from holter.cli.options import config
from holter.cli.options.record import parse_record
from holter.errors import UsageError

SHIPPED = Path(__file__).resolve().parents[2] / "systemd/holter.toml"
CHIP = 'frequency = 500\nchannels = 3\ntime = "2h"\ngain = 12\ntest = true\nlead-names = ["a", "b", "c"]\n'


@pytest.fixture
def parse(tmp_path):
    def parse_with(content, flags=""):
        path = tmp_path / "holter.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return parse_record(["--config", str(path), *flags.split()], [])

    return parse_with


def test_the_file_gives_what_the_flags_leave_out(parse):
    options = parse(CHIP + 'raw = true\noutput = "/data"\nreset-pin = 0', "--gain 2 -a")
    assert config.chip_settings(options) == ChipSettings(500, 3, 2, True, ("a", "b", "c"), reset_pin=0)
    assert (options.time, options.output) == (7200, Path("/data"))
    assert (options.raw, options.analysis, options.screen) == (True, True, False)


def test_a_flag_turns_a_switch_off(parse):
    switches = ("raw", "analysis", "screen", "test")
    content = "".join(f"{name} = true\n" for name in switches) + 'fb = "/dev/fb1"'
    options = parse(content, " ".join(f"--no-{name}" for name in switches))
    assert [options.raw, options.analysis, options.screen, options.test_signal] == [False] * 4


def test_fewer_channels_keep_their_names(parse):
    assert config.chip_settings(parse(CHIP, "-c 2")).channel_names == ("a", "b")


def test_the_chips_settings_leave_a_file_and_the_demo_alone(parse):
    content = CHIP.replace("gain = 12", "gain = 5") + "raw = true"
    from_file, demo = parse(content, "-f ecg.txt"), parse(content, "--demo")
    assert (from_file.frequency, from_file.channels, from_file.time, from_file.raw) == (
        None,
        None,
        None,
        True,
    )
    assert config.chip_settings(demo) == ChipSettings(500, 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows(parse, encoding):
    assert parse('gain = 2\r\noutput = "Müller"\r\n'.encode(encoding)).output == Path("Müller")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("gian = 6", "no key 'gian': did you mean gain?"),
        ("drdy_pin = 6", "did you mean drdy-pin?"),
        ("xyzzy = 1", "choose from frequency, channels"),
        ("[chip]\ngain = 6", "take out [chip]"),
        ("gain = 5", "no gain of 5"),
        ("gain = true", "gain: 'True' is not a whole number"),
        ("frequency = 3000", "4000 or 8000"),
        ("frequency = nan", "no rate"),
        ("time = 24h", "line 1"),
        ("time = 01:30:00", "90m, 24h, 7d"),
        ("time = 0", "above 0"),
        ('raw = "false"', "true or false"),
        ("raw = true\nraw = false\n", "line 2"),
        ('output = ""', "output: '' is no name"),
        ('output = "a\\u0000b"', "printable"),
        ("lead-names = [1, 2]", "in quotes"),
        ('lead-names = "I,II"', "2 lead names for 8 channels"),
        ("drdy-pin = 4", "three different"),
        (b'output = "M\xfcller"', "save it as UTF-8"),
        pytest.param("#" * 2_000_000, "too long", id="huge"),
    ],
)
def test_a_mistake_is_one_line_that_names_the_file(parse, content, words):
    with pytest.raises(UsageError, match=rf"\A\S+holter\.toml: .*{re.escape(words)}.*\Z"):
        parse(content)


def test_only_the_systems_file_may_be_missing(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "SYSTEM_FILE", tmp_path / "holter.toml")
    monkeypatch.delenv("HOLTER_CONFIG")
    assert parse_record([], []).gain is None
    with pytest.raises(UsageError, match="No such file"):
        parse_record(["--config", str(config.SYSTEM_FILE)], [])
    config.SYSTEM_FILE.write_text("gain = 3")
    assert parse_record([], []).gain == 3
    monkeypatch.setenv("HOLTER_CONFIG", str(SHIPPED))
    assert parse_record([], []).gain is None


def test_the_shipped_file_changes_nothing_and_shows_the_true_defaults(parse):
    assert vars(parse(SHIPPED.read_text())) == vars(parse(""))
    uncommented = re.sub(r"^#(?=[a-z])", "", SHIPPED.read_text(), flags=re.MULTILINE)
    assert set(re.findall(r"^([a-z0-9-]+) =", uncommented, re.MULTILINE)) == set(config.KEYS) - {"fb-mode"}
    expected = ChipSettings(lead_names=BOARD_LEADS, gpio_chip="pinctrl-bcm2711", capture_core=3)
    assert config.chip_settings(parse(uncommented.replace("\nbitalino", "\n#"))) == expected


def test_the_service_has_defaults_of_its_own_that_the_file_overrides(parse):
    options = parse("screen = false", "--service")
    assert (options.raw, options.analysis, options.resume, options.screen) == (True, True, True, False)
    assert options.output == Path("/var/lib/holter")
