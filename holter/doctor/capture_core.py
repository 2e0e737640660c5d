"""Where the capture thread will run."""

from holter.ads1198 import cores
from holter.doctor.check import Check, failed
from holter.errors import HolterError

NAME = "capture_core"


def check_capture_core(core: int | None) -> Check:
    isolated = cores.isolated_cores()
    if core is None and isolated:
        detail = f"capture is not pinned, but --capture-core {isolated[-1]} would give it an isolated core"
    elif core is None:
        detail = "capture is not pinned, and no core is isolated"
    else:
        try:
            cores.check_core(core)
        except HolterError as error:
            return failed(NAME, error)
        shared = f"other programs may use too, until the kernel is given isolcpus={core}"
        detail = f"capture is pinned to core {core}, which {'is isolated' if core in isolated else shared}"
    return Check(NAME, True, detail, measured={"core": core, "isolated": isolated})
