"""Picks the command, and turns a failure into one line and an exit status."""

import atexit
import difflib
import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence

from holter.cli import console
from holter.cli.stopping import Stopped, stopping_on_signals
from holter.errors import FlatBatteryError, HolterError, UsageError, refusal
from holter.machine import use_one_heap
from holter.storage.formats.registry import WRITER_TITLES

# Each with its line in `holter --help`. Its module, of the same name, has `run(argv)` and is imported only
# when it is asked for.
COMMANDS = {
    "record": "what holter does without a command",
    "doctor": "check the Pi and the wiring",
    "list": "show the recordings in a folder",
    "stick": "pair the sticks that are offloaded to when plugged in",
    "finish": "end an unfinished recording, without the chip",
    "offload": "copy the finished recordings to a stick or a folder",
    "info": "say what a recording or a file holds",
    "verify": "check that the stored samples are as they were written",
    "analyze": "beats, waves, episodes and a summary, as tables",
    "report": "the Holter report, as a PDF",
    "review": "read and correct an ECG in a browser",
    "explain": "draw how the derivative method finds the waves",
    "hrv": "heart-rate variability, of an ECG or of RR intervals",
    "table": "many inputs in one CSV table, by window or by phase",
    "export": f"write {', '.join(WRITER_TITLES[:-1])} or {WRITER_TITLES[-1]}",
    "spectrum": "spectra, their peaks, and the power in bands",
    "clean": "remove mains hum and noise",
    "evoked": "average evoked responses, and measure an ERG",
    "emg": "find and measure a muscle's contractions",
    "eeg": "reject an EEG's artefacts, and give its band powers",
}
DEFAULT_COMMAND = "record"
EXIT_FAILED, EXIT_USAGE, EXIT_SIGNALLED = 1, 2, 128  # the last plus the signal's number, as in a shell
EXIT_POWER_OFF = 3  # the service's alone: systemd/power-off-if-flat acts on it

_log = logging.getLogger(__name__)


def main(argv: Sequence[str] | None = None) -> int:
    console.start_logging()
    try:
        command, rest = _split_command(list(sys.argv[1:] if argv is None else argv))
        if command != DEFAULT_COMMAND:  # the recorder's threads must not wait for each other
            _tune_for_speed()
        with stopping_on_signals():
            importlib.import_module(f"holter.cli.commands.{command}").run(rest)
    except HolterError as error:
        _log.error("%s", error)
        if isinstance(error, FlatBatteryError):
            return EXIT_POWER_OFF
        return EXIT_USAGE if isinstance(error, UsageError) else EXIT_FAILED
    except (OSError, UnicodeEncodeError) as error:
        _log.error("%s", refusal(error))
        return EXIT_FAILED
    except KeyboardInterrupt as stop:
        number = stop.signal if isinstance(stop, Stopped) else signal.SIGINT
        _log.error("interrupted" if number == signal.SIGINT else f"stopped by {number.name}")
        return EXIT_SIGNALLED + number
    return 0


def _tune_for_speed() -> None:
    use_one_heap()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin on the cores that ours need
    atexit.register(gc.freeze)  # or Python's exit would search every module for garbage


def _split_command(argv: list[str]) -> tuple[str, list[str]]:
    if not argv or argv[0].startswith("-"):
        return DEFAULT_COMMAND, argv
    if argv[0] not in COMMANDS:
        raise UsageError(f"there is no command {argv[0]!r}: {_suggestion(argv[0])}")
    return argv[0], argv[1:]


def _suggestion(word: str) -> str:
    if "." in word or "/" in word:
        return f"to read a file, use holter -f {word}"
    meant = difflib.get_close_matches(word.lower(), [*COMMANDS, "--demo", "--help", "--version"], n=1)
    if meant:
        return f"did you mean holter {meant[0]}?"
    return f"choose from {', '.join(COMMANDS)}, or see holter --help"
