"""Runs whichever Holter this Python has, by its command line alone."""

import contextlib
import json
import os
import runpy
import subprocess
import sys
import tempfile
import urllib.error
import urllib.request
from pathlib import Path
from unittest import mock

HOLTER = (sys.executable, "-m", "holter")
EMULATOR = Path(__file__).resolve().parents[1] / "emulator/run"
PATIENCE_S = 300  # a cold compile on a busy machine


def printed(command):
    """The output of a command that must succeed. It runs in this process, to load the kernels only once."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        original = os.dup(1)
        os.dup2(output.fileno(), 1)
        try:
            with mock.patch("sys.argv", ["holter", *command.split()]), contextlib.redirect_stdout(output):
                runpy.run_module("holter", run_name="__main__")
        except SystemExit as ending:
            assert not ending.code, f"holter {command} ended with status {ending.code}"
        finally:
            os.dup2(original, 1)
            os.close(original)
        output.seek(0)
        return output.read()


def with_chip(command, *emulator_options):
    """The command line that runs it on the emulated chip."""
    return [EMULATOR, *emulator_options, "--", *HOLTER, *command.split()]


class Page:
    """A server that Holter has started on this machine."""

    def __init__(self, announcement):
        self.announcement = announcement
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(self, route, posted=None):
        """The status, the media type and the body."""
        body = None if posted is None else json.dumps(posted).encode()
        request = urllib.request.Request(
            self.announcement["address"] + route, body, {"Content-Type": "application/json"}
        )
        try:
            answer = self._opener.open(request, timeout=PATIENCE_S)
        except urllib.error.HTTPError as refusal:
            answer = refusal
        with answer:
            return answer.status, answer.headers.get_content_type(), answer.read()

    def json(self, route, posted=None):
        status, _, body = self.ask(route, posted)
        assert status == 200, f"{route}: {body}"
        return json.loads(body)


@contextlib.contextmanager
def serving(command):
    arguments = [*HOLTER, *command.split(), "--no-browser", "--json"]
    with subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield Page(_first_object(server.stdout, command))
        finally:
            server.terminate()


def _first_object(lines, command):
    text = ""
    for line in lines:
        text += line
        with contextlib.suppress(ValueError):
            return json.loads(text)
    raise AssertionError(f"holter {command} gave no address")
