"""A release's two recordings, and what the Holter of this Python finds in them."""

import hashlib
import json
import shutil
from pathlib import Path

import holter
from tests.released.running import printed, serving

RELEASES = sorted(Path(__file__).resolve().parent.glob("[0-9]*.*"))
RATE_HZ = 125
UNFINISHED_S = 12
UNFINISHED_COMMAND = f"-F {RATE_HZ} -c 2 -t {UNFINISHED_S} -r -a --resume -o unfinished"
# The parts of the summary that follow from the beats, their labels and the edits.
REVIEWED_FIGURES = (
    *("duration_s", "analyzed_s", "beats", "counts", "burden_percent", "heart_rate_bpm", "episodes"),
    *("longest_pause", "ventricular", "supraventricular", "hrv", "thresholds"),
)


def copy_of(release, name):
    """Copies `finished` or `unfinished` into the working folder, and gives the recording in it."""
    (folder,) = Path(shutil.copytree(release / name, name, copy_function=shutil.copyfile)).iterdir()
    return folder


def digest(data):
    return hashlib.sha256(data).hexdigest()


def stored(folder):
    """What was recorded. No later Holter may read any of it differently."""
    signal = holter.read(folder)
    facts = {
        "samples": signal.samples,
        "counts": digest(signal.counts().tobytes()),
        "millivolts": digest(signal.read().round(6).astype(str).tobytes()),
        "rates_hz": [signal.rate_hz, signal.measured_rate_hz],
        "start_time": signal.start_time.isoformat(),
        "channels": [[c.name, c.unit, c.counts_per_unit, c.zero_count] for c in signal.channels],
        "events": [[e.kind, e.start, e.stop, e.detail] for e in signal.events],
    }
    return json.loads(json.dumps(facts, default=int))


def reviewed(folder):
    """What the reviewer left, as the page shows it and as an export carries it."""
    with serving(f"review {folder}") as page:
        state = page.json("state")
        beats = page.json(f"strip?start=0&stop={state['stop']}&columns=900&filtered=0")["beats"]
    printed(f"export {folder} -o reviewed.edf")
    exported = [note.detail for note in holter.read("reviewed.edf").annotations if note.kind == "beat"]
    return {
        "edits": state["edits"],
        "diary": state["diary"],
        "labels": "".join(beat["label"] for beat in beats),
        "exported_labels": "".join(exported),
        "beat_samples": [beat["sample"] for beat in beats],
        "episodes": [episode[:3] for episode in state["episodes"]],
        "figures": {name: state["summary"][name] for name in REVIEWED_FIGURES},
    }
