from contextlib import ExitStack

import pytest

from holter.sources.bitalino import link as bitalino_link
from tests.sources.bitalino.device import Device


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    """Makes a device at ./port, with the waits cut that only a radio needs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(bitalino_link, "COMMAND_PAUSE_S", 0.005)
    monkeypatch.setattr(bitalino_link, "RETRY_S", 0.02)
    with ExitStack() as held:
        yield lambda *arguments, **options: held.enter_context(
            Device(tmp_path / "port", *arguments, **options)
        )
