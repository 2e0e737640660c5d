"""The command line. A section is a module whose `measure(run)` yields tables."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from bench import (
    beats,
    bitalino,
    clean,
    cohort,
    commands,
    export,
    flushes,
    hook_up,
    hrv,
    intervals,
    lab,
    long_commands,
    other_person,
    pulse,
    report,
    reversal,
    review,
    scale,
    sensors,
    speed,
    text,
    waves,
)
from bench.cost import day
from bench.cost import section as cost
from bench.pacing import failures, spikes
from bench.rhythm import alerts, block, episodes
from bench.rhythm import labels as rhythm
from bench.run import Run
from holter import HolterError, __version__

DEFAULT_SECTIONS = {
    "beats": beats,
    "waves": waves,
    "spikes": spikes,
    "pacing": failures,
    "rhythm": rhythm,
    "episodes": episodes,
    "block": block,
    "alerts": alerts,
    "hrv": hrv,
    "intervals": intervals,
    "reversal": reversal,
    "pulse": pulse,
    "hook_up": hook_up,
    "other_person": other_person,
    "speed": speed,
    "commands": commands,
    "scale": scale,
    "review": review,
    "report": report,
    "text": text,
    "export": export,
    "clean": clean,
    "lab": lab,
    "table": cohort,
    "sensors": sensors,
}
# These need an idle machine, or take long, so they run only when named.
LIVE_SECTIONS = {
    "cost": cost,
    "day": day,
    "bitalino": bitalino,
    "flushes": flushes,
    "fortnight": long_commands,
}
SECTIONS = {**DEFAULT_SECTIONS, **LIVE_SECTIONS}


def main(argv: Sequence[str] | None = None) -> int:
    args = _parse(argv)
    run = Run(args.data, args.records, not args.no_peers, args.per_record, args.quick, args.jobs)
    tables = []
    try:
        for section in dict.fromkeys(args.sections or DEFAULT_SECTIONS):
            for table in SECTIONS[section].measure(run):
                tables.append({"section": section, **table.as_json(judged=run.is_whole)})
                if not args.json:
                    print(table.as_markdown(judged=run.is_whole), flush=True)
        if not tables:
            raise HolterError(f"nothing was measured; check that {args.data} holds the databases' folders")
    except HolterError as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1
    if args.json:
        print(json.dumps({"holter_version": __version__, "tables": tables, "notices": run.notices}))
    return 0


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m bench",
        description="Measure Holter beside open tools, which `pip install -e '.[bench]'` installs.",
        epilog="`python -m bench cost`, `day`, `bitalino`, `flushes` and `fortnight` need no DATA. "
        "Targets hold for whole runs, so none is judged with --records or --quick.",
    )
    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="a folder with PhysioNet's mitdb, svdb, nstdb, ludb, qtdb")
    add("sections", metavar="SECTION", nargs="*", help=f"{', '.join(SECTIONS)} (default: all but the last 5)")
    add("--records", metavar="NAME", nargs="+", default=(), help="only these records")
    add("--per-record", action="store_true", help="add tables with a row for each record")
    add("--no-peers", action="store_true", help="measure Holter alone")
    add("--quick", action="store_true", help="short signals, which only show that a section runs")
    add("--jobs", metavar="N", type=int, default=2, help="processes for the accuracy sections (default: 2)")
    add("--json", action="store_true", help="print one JSON object in place of Markdown")
    args = parser.parse_intermixed_args(argv)
    if str(args.data) in LIVE_SECTIONS and not args.sections:
        args.data, args.sections = Path(), [str(args.data)]
    if not args.data.is_dir():
        parser.error(f"{args.data} is not a folder; name the one that holds the databases")
    if unknown := [section for section in args.sections if section not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    if args.jobs < 1:
        parser.error("--jobs must be 1 or more")
    return args
