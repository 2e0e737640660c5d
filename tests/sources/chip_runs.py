"""Runs chip_probe.py on the emulated chip. Every run must also end clean by the emulator's log."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from holter.model.stream import LOST

HERE = Path(__file__).parent
EMULATOR = HERE.parent / "emulator" / "run"


def run(seconds=0.3, emulator=(), meanwhile=None, probe=None, **settings):
    with tempfile.TemporaryDirectory() as folder:
        log, result = Path(folder, "chip.log"), Path(folder, "result.json")
        request = json.dumps({"settings": settings, "seconds": seconds, **(probe or {})})
        command = [EMULATOR, "--log", log, *emulator, "--", sys.executable, HERE / "chip_probe.py"]
        with subprocess.Popen([*command, request, result], stdout=subprocess.PIPE) as process:
            try:
                if meanwhile:
                    assert process.stdout.readline() == b"flowing\n"
                    meanwhile(process)
                assert process.wait(timeout=60) == 0
            finally:
                process.kill()
        outcome = SimpleNamespace(**json.loads(result.read_text()), log=log.read_text().splitlines())
        if not hasattr(outcome, "error"):
            outcome.counts = np.load(result.with_suffix(".npy"))
            outcome.kept = outcome.counts[:, 0] != LOST
            assert outcome.log and sum(outcome.lost_by_cause.values()) == np.count_nonzero(~outcome.kept)
    assert outcome.leaked_fds == 0
    assert outcome.log[-1:] in ([], ["final converting=no pins=released violations=0"])
    return outcome
