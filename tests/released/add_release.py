"""Adds a release to these tests, as a folder named after its version. It takes six minutes, in real time.

    RELEASE/.venv/bin/python tests/released/add_release.py

The release's own Python makes the recordings and the lists. Never change a release's folder afterwards:
it stands for what users have on their disks and in their scripts.
"""

import contextlib
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import holter  # the release's, as the checkout is not on the path yet

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parents[1]))

from tests.released import interface, recordings  # noqa: E402
from tests.released.recordings import RATE_HZ  # noqa: E402
from tests.released.running import printed, serving, with_chip  # noqa: E402

FINISHED_COMMAND = f"-F {RATE_HZ} -c 2 -t 310 -r -a --resume -o finished"  # two segments
PATIENT_HZ = 500
# Centre and width in seconds from the R peak, and height in mV.
QRS_T = ((-0.028, 0.007, -0.12), (0, 0.011, 1.1), (0.028, 0.008, -0.28), (0.28, 0.045, 0.3))
WAVES = {
    "N": ((-0.16, 0.022, 0.15), *QRS_T),
    "S": ((-0.12, 0.018, -0.1), *QRS_T),
    "V": ((0, 0.028, -1.5), (0.045, 0.02, -0.6), (0.29, 0.06, 0.6)),
}


def write_patient():
    """A WFDB record of about two minutes, with single ectopic beats, a couplet, runs and a pause."""
    beats = []
    for unusual in ([("V", 0.5)], [("S", 0.5)], [("V", 0.5)] * 2, [("V", 0.4)] * 5, [("S", 0.45)] * 6):
        beats += [*[("N", 0.85)] * 20, *unusual, ("N", 1.2)]
    beats += [*[("N", 0.85)] * 10, ("N", 2.6), *[("N", 0.85)] * 20]
    labels, rr_s = zip(*beats, strict=True)
    times_s = np.cumsum(rr_s * (1 + 0.03 * np.sin(np.arange(len(beats)))))
    time_s = np.arange(round((times_s[-1] + 0.02) * PATIENT_HZ)) / PATIENT_HZ
    millivolts = sum(
        height_mv * np.exp(-0.5 * ((time_s - at_s - centre_s) / width_s) ** 2)
        for label, at_s in zip(("N", *labels), (0, *times_s), strict=True)  # it is played in a loop
        for centre_s, width_s, height_mv in WAVES[label]
    )
    np.outer(millivolts, (1500, 1000)).astype("<i2").tofile("patient.dat")
    leads = [f"patient.dat 16 1000/mV 16 0 0 0 0 {name}\n" for name in ("V6", "I")]
    Path("patient.hea").write_text(f"patient 2 {PATIENT_HZ} {len(time_s)}\n" + "".join(leads))


@contextlib.contextmanager
def recorder(command, *faults):
    """Gives the process, and the terminal that it takes keys from."""
    keys, terminal = pty.openpty()
    options = ("--signal", "patient.hea", "--clock-ppm", "3000", *faults)
    with subprocess.Popen(with_chip(command, *options), stdin=terminal) as process:
        yield process, keys


def wait_until_recorded(name, length_s, process):
    def samples():
        return sum(json.loads(path.read_bytes())["samples"] for path in Path(name).glob("*/recording.json"))

    while samples() < length_s * RATE_HZ:
        assert process.poll() is None, "the recorder has ended"
        time.sleep(0.1)


def record_finished():
    """With a marker, a restart, and an electrode that comes off."""
    with recorder(FINISHED_COMMAND) as (process, keys):
        wait_until_recorded("finished", 30, process)
        os.write(keys, b"m")
        wait_until_recorded("finished", 150, process)
        process.terminate()
    with recorder(FINISHED_COMMAND, "--fault", "electrode-off:V6@145"):
        pass
    return _without_this_machine("finished")


def record_unfinished():
    with recorder(recordings.UNFINISHED_COMMAND) as (process, keys):
        wait_until_recorded("unfinished", 3, process)
        os.write(keys, b"m")
        wait_until_recorded("unfinished", recordings.UNFINISHED_S - 4, process)
        process.send_signal(signal.SIGKILL)
    return _without_this_machine("unfinished")


def _without_this_machine(name):
    """As from another boot of a Pi with no clock, so that its time is never up, whenever it is resumed."""
    (path,) = Path(name).glob("*/recording.json")
    text = re.sub(r'("boot_id": ?")[^"]+', r"\g<1>00000000-0000-0000-0000-000000000000", path.read_text())
    path.write_text(re.sub(r'("clock_set": ?)true', r"\1false", text))
    return path.parent


def review(folder):
    """Makes every kind of edit, as the page does."""
    with serving(f"review {folder}") as page:
        state = page.json("state")
        beats = page.json(f"strip?start=0&stop={state['stop']}&columns=900&filtered=0")["beats"]
        at = [beat["sample"] for beat in beats]
        edits = [
            {"edit": "relabel", "samples": [at[5]], "label": "V"},
            {"edit": "relabel", "samples": at[10:12], "label": "F"},
            {"edit": "delete", "samples": [at[15]]},
            {"edit": "add", "sample": (at[30] + at[31]) // 2, "label": "S"},
            {"edit": "note", "sample": state["diary"][0][0], "text": "Dizzy on the stairs"},
            {"edit": "note", "sample": 200 * RATE_HZ, "text": 'Café, "two cups"'},
            {"edit": "details", "patient": {"name": "Zoë Example", "id": "7"}, "reviewed_by": "Dr Example"},
        ]
        for kind in ("vt", "pause"):
            start, stop, detail = next(episode[1:4] for episode in state["episodes"] if episode[0] == kind)
            edits.append({"edit": "reject", "kind": kind, "start": start, "stop": stop, "detail": detail})
        for edit in edits:
            page.json("edit", edit)
        mistake = page.json("edit", {"edit": "delete", "samples": at[50:55]})["edits"][-1]
        page.json("edit", {"edit": "undo", "line": mistake["line"]})


def write_json(path, value):
    path.write_text(json.dumps(value, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def write_recordings(release):
    write_patient()
    unfinished, finished = record_unfinished(), record_finished()
    review(finished)
    expected = {
        "unfinished": recordings.stored(unfinished),
        "finished": recordings.stored(finished),
        "reviewed": recordings.reviewed(finished),
        "modified_ns": {path.name: path.stat().st_mtime_ns for path in sorted(finished.iterdir())},
    }
    for name in ("finished", "unfinished"):
        shutil.copytree(name, release / name)
    write_json(release / "expected.json", expected)


def write_interface(release):
    listed = re.findall(r"^  ([a-z]+)  ", printed("--help").rpartition("other commands")[2], re.MULTILINE)
    assert {"record", *listed} == set(interface.COMMANDS), "add the new commands to interface.py"
    offered = interface.interface(recordings.copy_of(release, "finished"))
    write_json(release / "interface.json", {where: _not_implied(facts) for where, facts in offered.items()})


def _not_implied(facts):
    """A key goes without saying where its type is listed, or what is inside it."""
    return [f for f in facts if not any(other.startswith((f"{f}: ", f"{f}.", f"{f}[")) for other in facts)]


def main():
    os.environ["HOLTER_CONFIG"] = os.devnull
    release = HERE / holter.__version__
    for name, write in (("expected.json", write_recordings), ("interface.json", write_interface)):
        if (release / name).exists():
            print(f"{release / name} is there already, and is kept")
            continue
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            write(release)


if __name__ == "__main__":
    main()
