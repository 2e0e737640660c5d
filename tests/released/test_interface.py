"""A script that was written for any release still works."""

import json
import subprocess
import sys

import pytest

from tests.released.interface import interface
from tests.released.recordings import copy_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="recording needs Linux")


def may_run_in_real_time():
    code = "import os; os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(49))"
    return subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_every_flag_key_column_route_and_python_name_is_still_offered(release):
    promised = json.loads((release / "interface.json").read_bytes())
    offered = interface(copy_of(release, "finished"))
    unmeasurable = () if may_run_in_real_time() else ("checks[timer].measured.",)
    gone = [
        f"{where}: {fact}"
        for where, facts in promised.items()
        for fact in facts
        if fact not in offered.get(where, ()) and not fact.startswith(unmeasurable)
    ]
    assert not gone, "no longer offered:\n" + "\n".join(gone)
