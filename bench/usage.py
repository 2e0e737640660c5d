"""Runs a command, and prints its wall seconds, CPU seconds and peak resident bytes.

It is a small process of its own because Linux counts a parent's memory in its child's peak.
"""

import os
import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program has its bytecode
    began_s = time.monotonic()
    status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak_bytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(time.monotonic() - began_s, used.ru_utime + used.ru_stime, peak_bytes)
    sys.exit(status)
