"""`make install` into a scratch folder. A stand-in for Python skips the minutes of pip and the compiler."""

import shutil
import subprocess
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
PYTHON = """#!/bin/sh
[ "$2" = venv ] && mkdir -p "$3/bin" && ln -s "$0" "$3/bin/python"
touch "$TMPDIR/scratch" && echo "$TMPDIR" >> "$(dirname "$(realpath "$0")")/temporary"
[ "$3" != "$(cat "$(dirname "$(realpath "$0")")/failing")" ]
"""


@pytest.fixture
def make(tmp_path):
    python = tmp_path / "python"
    python.write_text(PYTHON)
    python.chmod(0o755)

    def run(target, *variables, failing="nothing"):
        (tmp_path / "failing").write_text(failing)
        command = ["make", "-o", "system-packages", target, f"PYTHON={python}", f"DESTDIR={tmp_path}/a root"]
        return subprocess.run(
            [*command, *variables], cwd=CHECKOUT, capture_output=True, text=True, umask=0o77
        )

    return run


@pytest.fixture
def root(tmp_path):
    return tmp_path / "a root"


def files(root):
    return sorted(str(path.relative_to(root)) for path in root.rglob("*") if path.is_file())


@pytest.mark.parametrize(("prefix", "settings"), [("usr/local", "etc"), ("opt/ecg", "opt/ecg/etc")])
def test_everything_is_in_its_place_and_names_its_final_path(make, root, prefix, settings):
    assert make("install", f"PREFIX=/{prefix}").returncode == 0
    command, unit = root / prefix / "bin/holter", root / prefix / "lib/systemd/system/holter.service"
    assert command.read_text().startswith(f"#!/{prefix}/lib/holter/bin/python -I\n")
    assert f"\nExecStart=/{prefix}/bin/holter --service\n" in unit.read_text()
    assert (root / settings / "holter.toml").is_file()
    stick = unit.with_name("holter-stick@.service").read_text()
    assert f"\nExecStart=/{prefix}/bin/holter stick offload /dev/%I\n" in stick
    assert "holter-stick@%k.service" in (root / prefix / "lib/udev/rules.d/90-holter-stick.rules").read_text()
    for text in (command.read_text(), unit.read_text()):
        assert not any(word in text for word in ("@HOME@", "@CONFIG@", str(root)))
        assert (f"/{settings}/holter.toml" in text) == (settings != "etc")
    assert all(path.stat().st_mode & 0o004 for path in root.rglob("*"))
    assert make("uninstall", f"PREFIX=/{prefix}").returncode == 0
    assert files(root) == []


def test_temporary_files_go_to_the_disk_and_are_removed(make, root, tmp_path):
    assert make("install").returncode == 0
    assert (tmp_path / "temporary").read_text().splitlines() == [f"{root}/usr/local/lib/holter.new/tmp"] * 3
    assert not list(root.rglob("scratch"))


def test_settings_and_recordings_outlive_an_upgrade_and_uninstall(make, root):
    make("install")
    (root / "etc/holter.toml").write_text("gain = 12")
    (root / "var/lib/holter").mkdir(parents=True)
    (root / "var/lib/holter/a.dat").write_text("samples")
    assert [make(target).returncode for target in ("install", "uninstall")] == [0, 0]
    assert files(root) == ["etc/holter.toml", "var/lib/holter/a.dat"]
    assert (root / "etc/holter.toml").read_text() == "gain = 12"


@pytest.mark.parametrize("step", ["pip", "holter.jit"])
def test_an_upgrade_that_fails_leaves_the_old_installation(make, root, step):
    make("install")
    (root / "usr/local/lib/holter/old").touch()
    before = files(root)
    assert make("install", failing=step).returncode != 0
    assert files(root) == before


@pytest.mark.parametrize("missing", ["MANIFEST.in", "systemd/holter.service"])
def test_a_file_missing_from_the_checkout_fails_the_install(make, root, tmp_path, missing):
    copy = tmp_path / "checkout"
    for folder in ("holter", "native"):
        (copy / folder).mkdir(parents=True)
    shutil.copytree(CHECKOUT / "systemd", copy / "systemd")
    for name in ("Makefile", "pyproject.toml", "setup.py", "MANIFEST.in", "README.md"):
        shutil.copy(CHECKOUT / name, copy)
    (copy / missing).unlink()
    result = make("install", f"--directory={copy}")
    assert result.returncode != 0
    assert missing in result.stderr
    assert not list(root.rglob("holter.service"))


@pytest.mark.parametrize("prefix", ["here", "/my programs", "/a|b"])
def test_a_prefix_that_a_unit_cannot_name_is_refused(make, root, prefix):
    assert "give an absolute path" in make("install", f"PREFIX={prefix}").stderr
    assert not root.exists()
