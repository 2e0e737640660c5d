"""The command line: checks the records, trains the networks in order, and writes weights and notes."""

import argparse
import shlex
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from holter import HolterError
from holter.dsp.nn.layers import WEIGHTS_FOLDER
from training import weights
from training.corpus import RECORD_LISTS, Corpus, find_corpora
from training.settings import Settings

# In training order. Each learns from the beats that the networks listed with it find and measure.
NETWORKS = {"qrs": (), "waves": ("qrs",), "vf": (), "labels": ("qrs", "waves"), "atrial": ("qrs", "waves")}


def main(argv: Sequence[str] | None = None) -> int:
    args = _parse(argv)
    names = [name for name in NETWORKS if name in (args.networks or NETWORKS)]
    settings = Settings(args.seed, args.steps, args.refine)
    try:
        lists = [*names, "vf-scored"] if args.folds else names
        corpora = find_corpora(args.data, args.lists, lists, args.hold_out)
        if find_spec("torch") is None:
            raise HolterError("PyTorch is not installed; run pip install -e '.[train]'")
        import_module("torch").set_num_threads(1)  # the order of sums must not depend on the core count
        if args.folds:
            from training.vf.cross_validation import cross_validate

            kept = None if args.output == WEIGHTS_FOLDER else args.output
            cross_validate(corpora["vf"], corpora["vf-scored"], settings, args.folds, kept)
            return 0
        args.output.mkdir(parents=True, exist_ok=True)
        for name in names:
            _train(name, corpora[name], settings, args)
    except (HolterError, OSError) as error:
        print(f"training: {error}", file=sys.stderr)
        return 1
    return 0


def _train(name: str, corpus: Corpus, settings: Settings, args: argparse.Namespace) -> None:
    print(f"Training {name} on {len(corpus)} records", flush=True)
    earlier = [weights.newest(needed, args.output) for needed in NETWORKS[name]]
    inputs = [settings.refine] if name == "qrs" and settings.refine else earlier
    note = weights.describe(_command(name, args), settings.seed, corpus, inputs)
    with weights.in_use(earlier):
        trained = import_module(f"training.{name}.train").train(corpus, settings)
    path = args.output / f"{name}.npz"
    weights.save(path, trained, note)
    print(f"Wrote {path}", flush=True)


def _command(name: str, args: argparse.Namespace) -> str:
    """What trains this one network again. It names no folder, since the note may be published."""
    words = ["python", "-m", "training", "DATA", name, "--seed", str(args.seed)]
    if args.steps:
        words += ["--steps", str(args.steps)]
    if args.refine and name == "qrs":
        words += ["--refine", args.refine.name]
    if args.lists != RECORD_LISTS:
        words += ["--lists", "LISTS"]
    if args.hold_out:
        words += ["--hold-out", *args.hold_out]
    return shlex.join(words)


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m training",
        description="Train Holter's networks. A network that needs an earlier one takes it from the output "
        "folder if it is there, and otherwise from the package.",
    )
    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="a folder that holds a folder for each PhysioNet database")
    add("networks", metavar="NETWORK", nargs="*", help=f"{', '.join(NETWORKS)} (default: all, in this order)")
    add("--output", metavar="FOLDER", type=Path, default=WEIGHTS_FOLDER, help="default: the package's own")
    add("--seed", metavar="N", type=int, default=0, help="of every random choice (default: 0)")
    add("--steps", metavar="N", type=int, help="optimiser steps of each fit, for a short trial")
    add("--lists", metavar="FOLDER", type=Path, default=RECORD_LISTS, help="default: training/records")
    add("--hold-out", metavar="RECORD", nargs="+", default=[], help="leave these out, as in ludb/101")
    add("--refine", metavar="FILE", type=Path, help="qrs: run only the second stage, from these weights")
    add(
        "--folds",
        metavar="N",
        type=int,
        help="vf: cross-validate; --output keeps the N folds",
    )
    args = parser.parse_intermixed_args(argv)
    if not args.data.is_dir():
        parser.error(f"{args.data} is not a folder; name the one that holds the databases")
    if unknown := [name for name in args.networks if name not in NETWORKS]:
        parser.error(f"there is no network {unknown[0]!r}; choose from {', '.join(NETWORKS)}")
    for option, least in (("seed", 0), ("steps", 1), ("folds", 2)):
        if (value := getattr(args, option)) is not None and value < least:
            parser.error(f"--{option} must be {least} or more")
    if args.folds and args.networks != ["vf"]:
        parser.error("--folds is for the network vf alone")
    if args.refine and "qrs" not in (args.networks or NETWORKS):
        parser.error("--refine is for the network qrs")
    return args
