"""One machine's life, from install to uninstall. `make test-vm` runs the steps in order."""

import csv
import json
import re
import shutil
import subprocess
import time

import numpy as np
import pytest

from holter.cli.main import main
from holter.fb.keys import Key
from tests.vm import image
from tests.vm.machine import Machine
from tests.vm.picture import is_speckled, shows_effect_of, shows_trace
from tests.vm.service import CHANNELS, RATE_HZ, RECORDINGS, Service, counts_in
from tests.vm.wearer import EVENT_PIN, SETTINGS, START_PIN, STICK, Wearer

OUTPUT = image.CACHE / "run"
RESTART_WAIT_S = 15  # several times the unit's RestartSec
LIGHT = ("analysis = false", "screen = false")  # spares each start a minute of loading the kernels
AS_USER = "cd /home/pi; runuser -u pi --"
INSTALLED_PYTHON = "/usr/local/lib/holter/bin/python"


@pytest.fixture(scope="module")
def machine():
    installed, kernel, initrd = image.installed_disk()
    shutil.rmtree(OUTPUT, ignore_errors=True)
    OUTPUT.mkdir()
    subprocess.run(["cp", "--sparse=always", installed, OUTPUT / "disk"], check=True)
    machine = Machine(OUTPUT / "disk", kernel, initrd, OUTPUT)
    try:
        machine.boot()
        yield machine
        (OUTPUT / "journal.txt").write_text(machine.run("journalctl -u holter -o short-monotonic"))
    finally:
        machine.cut_power()


@pytest.fixture
def service(machine):
    return Service(machine)


@pytest.fixture
def wearer(machine):
    return Wearer(machine)


def test_sudo_finds_the_command_and_systemd_accepts_the_unit(machine):
    assert machine.run(f"{AS_USER} sudo holter --version").startswith("holter ")
    assert machine.run("systemd-analyze verify holter.service") == ""
    # The later steps then prove that Holter needs none of the tests' libraries.
    assert "No module named 'wfdb'" in machine.run(f"{INSTALLED_PYTHON} -c 'import wfdb'", check=False)


def test_a_wrong_setting_fails_once(machine, service):
    service.configure("gian = 6")
    assert "failed" in machine.run("systemctl start holter", check=False)
    time.sleep(RESTART_WAIT_S)
    assert (service["ActiveState"], service["ExecMainStatus"]) == ("failed", "2")
    assert service.journal("-p err") == "/etc/holter.toml: there is no key 'gian': did you mean gain?"


def test_it_records_in_real_time_and_says_so(machine, service):
    service.configure("analysis = false")  # the screen still needs the beats, but LIGHT can go on with it
    machine.run("systemctl enable --now holter")
    machine.wait_for(lambda: re.match(r"\d\d:\d\d:\d\d .* GB free", service["StatusText"]))
    assert service.manifest()["settings"]["duration_s"] == 24 * 3600
    assert "FF 49" in " ".join(machine.run(f"ps -L -o cls=,rtprio= -p {service['MainPID']}").split())
    assert not re.search(r"VmLck:\s+0 kB", machine.run(f"cat /proc/{service['MainPID']}/status"))
    assert machine.run(f"find {RECORDINGS} -perm /o=rwx") == ""


def test_the_trace_is_on_the_screen_and_keys_steer_it(machine, tmp_path):
    machine.wait_for(lambda: shows_trace(machine.screenshot("1-trace")))
    for typed, keys, name in (
        ("1", [Key.PREVIOUS_CHANNEL], "2-lead"),
        ("4", [Key.PREVIOUS_CHANNEL, Key.ZOOM_IN], "3-zoom"),
    ):

        def followed(keys=keys, name=name):
            picture = machine.screenshot(name)
            return shows_effect_of(keys, picture, CHANNELS, tmp_path) and shows_trace(picture)

        assert not followed()
        machine.press(typed)
        machine.wait_for(followed)


def test_the_sandbox_leaves_only_what_is_needed(machine, service):
    pid = service["MainPID"]
    inside = f"echo $$ >/sys/fs/cgroup{service['ControlGroup']}/cgroup.procs; nsenter -t {pid} -m -n"
    assert re.findall(r"(\w+):", machine.run(f"cat /proc/{pid}/net/dev")) == ["lo"]
    assert (
        machine.run(f"ls /sys/class/net; readlink /proc/1/ns/net /proc/{pid}/ns/net | uniq").count("net:")
        == 2
    )
    for folder in ("/etc", "/usr/local/lib/holter", "/var/lib"):
        assert "Read-only" in machine.run(f"{inside} touch {folder}/x", check=False)
    assert "not permitted" in machine.run(f"{inside} head -c0 /dev/vda", check=False)
    # The emulator stands in for these two, so ask the kernel itself. It allows them, and then finds no chip.
    for kind in ("spi", "gpiochip"):
        machine.run(f"mknod /dev/probe-{kind} c $(awk '$2 == \"{kind}\" {{print $1}}' /proc/devices) 0")
        assert "No such device" in machine.run(f"{inside} head -c0 /dev/probe-{kind}", check=False)


def test_after_a_power_cut_the_recording_is_whole_and_goes_on(machine, service, tmp_path):
    (folder,) = service.folders()
    service.configure(*LIGHT)
    written = int(machine.run(f"cat {folder}/*.dat | wc -c")) // (2 * CHANNELS)
    machine.cut_power()
    before, _ = counts_in(machine.read_card(folder, tmp_path))
    print(f"{(written - len(before)) / RATE_HZ:.2f} s were written and are not on the card")
    assert len(before) >= written - 2 * RATE_HZ

    machine.boot()
    service.record_for(5)
    assert service.folders() == [folder]
    (gap,) = service.gaps()
    machine.run("systemctl kill --signal TERM holter")
    service.wait_until("ActiveState", "inactive")
    after, lost = counts_in(machine.fetch(folder, tmp_path / "after"))
    assert np.array_equal(after[: len(before)], before)
    start, end = (round(float(gap[edge]) * RATE_HZ) for edge in ("start_s", "end_s"))
    assert abs(start - len(before)) < 2 * RATE_HZ
    assert lost[start + RATE_HZ // 4 : end - RATE_HZ // 4].all()
    assert np.count_nonzero(~lost[end:]) >= 5 * RATE_HZ
    machine.run("systemctl start holter")


@pytest.mark.parametrize(
    "upset",
    ["kill -KILL {pid}", "kill -STOP {pid}", "systemctl restart holter", "reboot"],
    ids=["killed", "hung", "restarted", "rebooted"],
)
def test_the_same_recording_goes_on(machine, service, upset):
    folders, gaps = service.folders(), len(service.gaps())
    if upset == "reboot":
        machine.shut_down()
        machine.boot()
    else:
        pid = service["MainPID"]
        machine.run(upset.format(pid=pid))
        machine.wait_for(lambda: service["MainPID"] not in (pid, "0"))
    service.record_for(2)
    assert (service.folders(), len(service.gaps())) == (folders, gaps + 1)
    assert not service.manifest()["complete"]


def test_stop_finishes_the_recording(machine, service):
    machine.run("systemctl stop holter")
    assert (service["Result"], service.manifest()["complete"]) == ("success", True)


def test_neither_the_service_nor_a_user_had_to_compile(machine, service):
    assert "compiling" not in machine.run("journalctl -t holter")
    machine.run(f"cp -r {service.folders()[-1]} /home/pi/copy; chown -R pi: /home/pi/copy")
    (result,) = json.loads(machine.run(f"{AS_USER} holter analyze copy --json"))["inputs"]
    assert result["summary"]["beats"] > 0
    assert not machine.run("find /home/pi -name '*.kernel'").strip()


def test_the_next_recording_is_new_and_ends_with_its_time(machine, service):
    service.configure(*LIGHT, "time = 10")
    machine.run("systemctl start holter")
    service.wait_until("ActiveState", "inactive")
    time.sleep(RESTART_WAIT_S)
    assert (service["ActiveState"], service["Result"], len(service.folders())) == ("inactive", "success", 2)
    assert (service.manifest()["complete"], service.manifest()["samples"]) == (True, 10 * RATE_HZ)


def test_a_full_disk_stops_it_once(machine, service):
    service.configure(*LIGHT)
    machine.run("systemctl start holter")
    service.record_for(2)
    machine.run("fallocate -l $(($(df -B1 --output=avail / | tail -1) - 10000000)) /filler")
    service.wait_until("ActiveState", "inactive")
    time.sleep(RESTART_WAIT_S)
    assert (service["ActiveState"], len(service.folders())) == ("inactive", 3)
    assert machine.run("journalctl -b -u holter | grep -c 'Main process exited.*status=1/'") == "1"
    assert service.journal("-p err").count("is full, and nothing was deleted") == 2  # and the one retry's
    machine.run("rm /filler")


def test_worn_it_checks_the_hook_up_and_waits_for_the_button(machine, service, wearer):
    service.configure(*SETTINGS, 'subject = "S01"')
    wearer.reach_the_buttons()
    wearer.fit_battery(80)
    machine.run("systemctl start holter")
    folders = service.folders()
    wearer.electrode("LL", "off")
    machine.wait_for(lambda: re.search("LL", service["StatusText"]) and "80" in service["StatusText"])
    machine.wait_for(lambda: shows_trace(machine.screenshot("4-hook-up")))
    wearer.electrode("LL", "on")
    machine.wait_for(lambda: "LL" not in service["StatusText"])
    assert service.folders() == folders
    wearer.press(START_PIN, 3)
    machine.wait_for(lambda: service.folders() != folders)
    service.record_for(2)
    assert (service.manifest()["subject"], service.manifest()["settings"]["analysis"]) == ("S01", True)


def test_worn_it_saves_beats_and_a_pressed_event_inside_the_sandbox(machine, service, wearer):
    machine.wait_for(lambda: len(service.rows("beats.csv")) >= 10)
    wearer.press(EVENT_PIN)
    machine.wait_for(lambda: [row["kind"] for row in service.rows("events.csv")].count("marker") == 1)
    machine.wait_for(lambda: shows_trace(machine.screenshot("5-worn")))


def test_worn_it_takes_the_screen_back_from_getty(machine):
    assert machine.run("systemctl is-active getty@tty1") == "active"
    machine.run("systemctl restart getty@tty1; dd if=/dev/urandom of=/dev/fb0 bs=1M count=3")
    assert is_speckled(machine.screenshot("6-overwritten"))
    machine.wait_for(lambda: shows_trace(seen := machine.screenshot("7-mended")) and not is_speckled(seen))


def test_worn_a_flat_battery_finishes_the_recording_and_powers_off(machine, service, wearer, tmp_path):
    folder = service.folders()[-1]
    wearer.drain_to(12)
    machine.wait_for(lambda: "12" in service["StatusText"].partition("battery")[2][:5])
    machine.screenshot("8-low-battery")
    service.configure(*LIGHT, *SETTINGS[:2])  # for the next boot
    wearer.drain_to(3)
    machine.wait_until_off()
    copy = machine.read_card(folder, tmp_path)
    assert json.loads((copy / "recording.json").read_text())["complete"]
    assert main(["verify", str(copy)]) == 0
    percents = [row["percent"] for row in csv.DictReader((copy / "battery.csv").read_text().splitlines())]
    assert (percents[0], percents[-1]) == ("80", "3")
    machine.boot()


def test_worn_only_a_paired_stick_gets_the_recordings(machine, service, wearer):
    def is_idle():
        return not machine.run("udevadm settle; systemctl list-units --no-legend 'holter-stick@*'")

    def on_stick():
        listing = machine.run(f"mount -o ro {STICK} /mnt; find /mnt -name recording.json; umount /mnt")
        return sorted(path.split("/")[-2] for path in listing.split())

    for name in ("paired", "stranger"):
        with wearer.plugged_in(name):
            machine.run(f"mkfs.vfat -I {STICK}")
            if name == "paired":
                machine.run(f"{AS_USER} sudo holter stick pair {STICK}")
    with wearer.plugged_in("stranger"):
        machine.wait_for(is_idle)
        assert on_stick() == []
    with wearer.plugged_in("paired"):
        machine.wait_for(lambda: "may be pulled" in machine.run("journalctl -t holter-stick"))
        machine.wait_for(is_idle)
        listed = json.loads(machine.run("holter list --json"))["recordings"]
        assert (
            on_stick() == sorted(each["folder"].split("/")[-1] for each in listed if each["complete"]) != []
        )
    service.configure(*LIGHT)
    machine.run("systemctl stop holter")


def test_uninstall_refuses_while_recording_and_then_leaves_the_recordings(machine, service):
    uninstall = f"{AS_USER} sudo make -C holter uninstall"
    machine.run("systemctl start holter")
    assert "the service is recording" in machine.run(uninstall, check=False)
    machine.run("systemctl stop holter")
    checksums = f"find {RECORDINGS} -type f | sort | xargs md5sum"
    before = machine.run(checksums)
    assert before.count("/recording.json") == len(service.folders()) >= 3
    machine.run(uninstall)
    assert machine.run(checksums) == before
    assert machine.run("find /usr/local /etc/systemd/system/*.wants -name 'holter*'") == ""
    assert service["LoadState"] == "not-found"
