import ast
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import holter

REFERENCE = Path(__file__).parents[2] / "docs/reference/python.md"


def test_every_public_name_is_there_for_programs_and_type_checkers():
    tree = ast.parse(Path(holter.__file__).read_text())
    imported = {
        name.name for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for name in node.names
    }
    assert imported - {"TYPE_CHECKING", "import_module"} == set(dir(holter)) == set(holter.__all__)
    assert all(getattr(holter, name) for name in holter.__all__)


def test_every_public_name_is_in_the_manual():
    text = REFERENCE.read_text(encoding="utf-8")
    assert [name for name in holter.__all__ if not re.search(rf"`(holter\.)?{name}\b", text)] == []


def test_every_argument_and_attribute_is_in_the_manual():
    """A release promises them for ever, so none may be public by accident."""
    code = " ".join(re.findall(r"`[^`\n]+`", REFERENCE.read_text(encoding="utf-8")))
    analysis, signal = holter.analyze("ecg.txt", rate_hz=250), holter.read("ecg.txt", rate_hz=250)
    public = [getattr(holter, name) for name in holter.__all__ if name not in ("__version__", "HolterError")]
    offered = {*dir(analysis.episodes[0]), *dir(signal), *dir(signal.channels[0])}
    for each in public:
        if inspect.isclass(each):
            offered |= {*dir(each), *inspect.get_annotations(each)}
        else:
            offered |= inspect.signature(each).parameters.keys() - {"hints"}
    assert {name for name in offered if name[0] != "_"} - set(re.findall(r"\w+", code)) == set()


def test_no_submodule_can_take_a_public_names_place():
    assert not {module.name for module in pkgutil.iter_modules(holter.__path__)} & set(holter.__all__)


def test_only_what_is_used_is_imported():
    code = """
import sys, holter
assert "numpy" not in sys.modules
holter.read("ecg.txt", rate_hz=250)
holter.hrv(rr_ms=[800, 810, 790])
assert not {"llvmlite", "matplotlib"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True)
