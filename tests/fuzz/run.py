"""Coverage-guided fuzzing of the file parsers. Needs `pip install atheris`.

    python tests/fuzz/run.py TARGET [--seconds 600] [--samples DIR] [--work DIR]
    python tests/fuzz/run.py TARGET --replay WORK/TARGET/crash-...

A run fails on anything but a HolterError: another exception, a warning of Python's or NumPy's, an input
that takes over 10 s, or over 1 GB of memory. `--samples` adds the start of real files as seeds.
"""

import argparse
import logging
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import pandas  # noqa: F401 - loaded now, or the first input that needs it would seem to hang

sys.path.insert(0, str(Path(__file__).parents[2]))
with atheris.instrument_imports(include=["holter"]):
    from tests.fuzz.targets import TARGETS, exercise, seeds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--samples", type=Path)
    parser.add_argument("--work", type=Path, default=Path("build/fuzz"))
    parser.add_argument("--replay", type=Path)
    args = parser.parse_args()
    logging.getLogger("holter").addHandler(logging.NullHandler())
    with tempfile.TemporaryDirectory(prefix="holter-fuzz-") as scratch:

        def run_one(data):
            with warnings.catch_warnings(action="error"):
                exercise(args.target, data, Path(scratch))

        if args.replay:
            return run_one(args.replay.read_bytes())
        corpus = args.work / args.target / "corpus"
        corpus.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds(args.target, args.samples, Path(scratch))):
            (corpus / f"seed-{number}").write_bytes(seed)
        limits = f"-max_total_time={args.seconds} -timeout=10 -rss_limit_mb=1024 -max_len=16384".split()
        atheris.Setup([sys.argv[0], *limits, f"-artifact_prefix={corpus.parent}/", str(corpus)], run_one)
        return atheris.Fuzz()


if __name__ == "__main__":
    main()
