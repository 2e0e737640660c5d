import os
import subprocess
import sys

MODULE = "from holter.jit import kernel\n\n@kernel\ndef twice(x):\n    return 2 * x\n"
CALL = "import doubling as d; print(d.twice({}), len(d.twice.stats.cache_hits))"


def test_installed_kernels_are_found_from_another_cache_and_never_changed(tmp_path):
    (tmp_path / "doubling.py").write_text(MODULE)

    def call(argument, locator):
        settings = {"XDG_CACHE_HOME": str(tmp_path / "own"), "NUMBA_CACHE_LOCATOR_CLASSES": locator}
        command = [sys.executable, "-B", "-c", CALL.format(argument)]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings, text=True).split()

    def installed():
        return {file.name: file.read_bytes() for file in (tmp_path / "__pycache__").iterdir()}

    assert call("21", "InTreeCacheLocator") == ["42", "0"]
    before = installed()
    linked = "holter.cli.service.kernel_cache.LinkedCacheLocator"
    assert call("21) + d.twice(0.25", linked) == ["42.5", "1"]  # the float one is new
    assert installed() == before
