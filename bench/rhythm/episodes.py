"""Episodes and findings, which are what a reader sees on the report."""

from collections.abc import Iterator
from pathlib import Path

import holter
from bench.rhythm import events, strips
from bench.rhythm.labels import analyze_held_out, vf_method
from bench.rhythm.scoring import Tally, figures
from bench.run import Run
from bench.table import Table, Target, at_least, counted

EPISODES_METHOD = (
    "A true episode is found when one of Holter's of that finding overlaps it, and a ventricular run also"
    " when VF does. One of Holter's is false when it overlaps neither a true one nor a stretch of which the"
    " annotations cannot tell. v_time is the time in ventricular runs or VF that is called either."
)
REPORTS_METHOD = (
    f"A report is right when, for each of {', '.join(events.HEADLINES)}, it finds one if the record has any,"
    " and claims none if it has none."
)
STRIPS_METHOD = (
    "A rhythm is claimed when its episodes cover over half of the record, and vt when five beats of VT, or"
    " VF, reach into its last 16 s. vt_named leaves out VF. quiet is the plain records with no rhythm, run,"
    " block or pause claimed."
)
LONG_RECORDS = ("mitdb", "svdb", "vfdb", "nstdb", "nsrdb", "ltstdb")
SHORT_RECORDS = (("chapman", "ptbxl"), ("cinc2015",))
LEAST_RIGHT = {"mitdb": 46, "svdb": 37}
LEAST_SE_PPV = {
    ("vfdb", "v_time"): (97,),
    ("vfdb", "v_run"): (85,),
    ("svdb", "svt"): (85, 85),
    ("ltstdb", "st"): (85, 60),
}
NONE_FALSE = {("nstdb", "v_run")}
LEAST_F1 = {"af": 95, "flutter": 70, "long_pr": 85, "wide_qrs": 88, "vt": 87}


def measure(run: Run) -> Iterator[Table]:
    reports = Table("Reports with every headline right", ["Records", "Right", "Wrong"], REPORTS_METHOD)
    columns = ["Records", "What", "True", "Se %", "+P %", "False a day"]
    episodes = Table("Episodes", columns, EPISODES_METHOD + vf_method())
    by_record = Table("Episodes by record", ["Record", "What", "True", "Missed", "False"])
    for database in LONG_RECORDS:
        if not (records := _long_records(run, database)):
            continue
        verdicts = dict(zip(records, run.map(_verdict, records, database), strict=True))
        label = f"{database}, {counted(len(records), 'record')}"
        total = sum((verdict.counts for verdict in verdicts.values()), events.Counts())
        _add_episodes(episodes, label, database, total)
        if total["v_run", "ms"]:
            wrong = [f"{r.name} {', '.join(v.faults)}" for r, v in verdicts.items() if v.faults]
            right, least = len(records) - len(wrong), LEAST_RIGHT.get(database)
            reports.add(label, right, "; ".join(wrong), target=at_least(right, least) if least else None)
        for record, verdict in verdicts.items() if run.per_record else ():
            for finding in events.EPISODE_KINDS:
                true, found, false = (verdict.counts[finding, what] for what in ("true", "found", "false"))
                if false or found < true:
                    by_record.add(f"{database} {record.name}", finding, true, true - found, false)
    yield from (table for table in (reports, episodes, _strips_table(run), by_record) if table.rows)


def called(analysis: holter.Analysis) -> events.Called:
    return [(e.kind, e.start / analysis.rate_hz, e.stop / analysis.rate_hz) for e in analysis.episodes]


def _long_records(run: Run, database: str) -> list[Path]:
    if not (run.data / database / events.ST_LISTING).exists():
        return run.records(database)
    records = [header.with_suffix("") for header in sorted((run.data / database).glob("*.hea"))]
    return [record for record in records if not run.only_records or record.name in run.only_records]


def _verdict(record: Path) -> events.Verdict:
    return events.judge(record, called(analyze_held_out(record)))


def _add_episodes(table: Table, label: str, database: str, total: events.Counts) -> None:
    for finding in (*events.EPISODE_KINDS, "v_time"):
        shares, target = events.shares(total, finding), None
        if limits := LEAST_SE_PPV.get((database, finding)):
            met = all(at_least(*pair).met for pair in zip(shares, limits, strict=False))
            target = Target(f"≥ {' / '.join(map(str, limits))}", met)
        elif (database, finding) in NONE_FALSE:
            target = Target("none false", not total[finding, "false"])
        if total[finding, "true"] or total[finding, "false"] or target:
            true = f"{total[finding, 'true'] / 1000:.0f} s" if finding == "v_time" else total[finding, "true"]
            table.add(label, finding, true, *shares, target=target)


def _strips_table(run: Run) -> Table:
    columns = ["Records", "What", "True", "Missed", "False", "Se %", "+P %", "F1 %"]
    table = Table("Short records", columns, STRIPS_METHOD)
    for databases in SHORT_RECORDS:
        truth = {record: true for name in databases for record, true in _short_records(run, name).items()}
        claimed = run.map(_claims, list(truth), databases[0]) if truth else []
        total = sum(map(strips.judge, truth.values(), claimed), Tally())
        for claim in (*strips.CLAIMS, "vt_named", "quiet"):
            right, missed, false = (total[claim, outcome] for outcome in ("right", "missed", "false"))
            if right + missed:
                se, ppv, f1 = figures(total, claim)
                rest = (false, se, ppv, f1) if claim in strips.CLAIMS else (None, se, None, None)
                least = LEAST_F1.get(claim)
                target = Target(f"F1 ≥ {least}", at_least(f1, least).met) if least else None
                label = f"{' and '.join(databases)}, {counted(len(truth), 'record')}"
                table.add(label, claim, right + missed, missed, *rest, target=target)
    return table


def _short_records(run: Run, database: str) -> dict[Path, set[str]]:
    folder = run.data / database
    if not (folder / strips.LISTING).exists():
        run.notify(f"Skipped {database}: there is no {folder / strips.LISTING}.")
        return {}
    listed = strips.verdicts(folder).items()
    return {folder / name: true for name, true in listed if not run.only_records or name in run.only_records}


def _claims(record: Path) -> set[str]:
    analysis = analyze_held_out(record)
    beats_s = (analysis.beats["sample"] / analysis.rate_hz).tolist()
    return strips.claims(analysis.summary, called(analysis), beats_s, analysis.beats["label"].tolist())
