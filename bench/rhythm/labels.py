"""Beat labels, atrial fibrillation and ventricular fibrillation, on the beats that Holter itself finds."""

import csv
from collections.abc import Iterator, Mapping
from pathlib import Path
from unittest import mock

import numpy as np

import holter
from bench.databases import DS2, PACED
from bench.rhythm.scoring import Tally, figures, reference, tally
from bench.run import Run
from bench.table import Table, Target, at_least, counted
from holter.analysis.labels import networks
from holter.dsp.atrial import network as atrial
from holter.dsp.nn.layers import load_weights
from holter.dsp.vf import detector
from training.corpus import RECORD_LISTS, fold_of, read_list

METHOD = (
    "Beats are counted for V, S and P, seconds for AF and VF, and records for cinc2017. A record that the"
    " label networks learnt from is labelled here by the one member that was fitted without it. The QRS and"
    " wave networks are the product's own, which learnt from most records outside mitdb ds2."
)
# The least sensitivity and positive predictivity, or the least F1.
TARGETS: dict[tuple[str, str], tuple[float, ...]] = {
    ("mitdb ds2", "V"): (95, 96),
    ("mitdb ds2", "S"): (80, 80),
    ("svdb", "V"): (85,),
    ("svdb", "S"): (75,),
    ("mitdb", "af"): (95, 85),
    ("cinc2017", "af"): (80,),
    ("cudb", "vf"): (85,),
}
VF_FOLDS = Path(__file__).parents[2] / "build/vf-folds"


def measure(run: Run) -> Iterator[Table]:
    found = {name: _tallies(run, name) for name in ("mitdb", "svdb", "cudb")}
    mitdb = found["mitdb"]
    table = Table(
        "Labels and rhythms",
        ["Records", "What", "True", "Missed", "False", "Se %", "+P %", "F1 %"],
        METHOD + vf_method(),
    )
    for name, records, kinds in (
        ("mitdb ds2", {r: t for r, t in mitdb.items() if r in DS2}, ("V", "S", "P", "af")),
        ("mitdb ds1", {r: t for r, t in mitdb.items() if r not in (*DS2, *PACED)}, ("V", "S", "P")),
        ("mitdb paced", {r: t for r, t in mitdb.items() if r in PACED}, ("V", "P")),
        ("mitdb", mitdb, ("af", "vf")),
        ("svdb", found["svdb"], ("V", "S")),
        ("cinc2017", _cinc2017_tallies(run), ("af",)),
        ("cudb", found["cudb"], ("vf",)),
    ):
        total = sum(records.values(), Tally())
        for kind in kinds if records else ():
            right, missed, false = (total[kind, outcome] for outcome in ("right", "missed", "false"))
            shares = figures(total, kind)
            label = f"{name}, {counted(len(records), 'record')}"
            table.add(
                label,
                kind.upper(),
                right + missed,
                missed,
                false,
                *shares,
                target=_target(name, kind, shares),
            )
    if table.rows:
        yield table
    for name, kinds in (("mitdb", ("V", "S", "P", "af", "vf")), ("svdb", ("V", "S")), ("cudb", ("vf",))):
        if run.per_record and found[name]:
            yield _by_record(name, found[name], kinds)


def analyze_held_out(record: Path) -> holter.Analysis:
    """By the one member of the label networks that never saw this patient, unless none of them did."""
    database, name = record.parent.name, record.name
    if database == "nstdb":  # a record of mitdb with noise added
        database, name = "mitdb", name.partition("e")[0]
    is_learnt = (database, name) in read_list(RECORD_LISTS / "labels.txt")
    ensemble = [networks.ensemble()[fold_of(name)]] if is_learnt else networks.ensemble()
    vf_weights = _vf_weights(f"{database}/{name}")
    is_learnt = (database, name) in read_list(RECORD_LISTS / "atrial.txt")
    members = [atrial.ensemble()[fold_of(name)]] if is_learnt else atrial.ensemble()
    with (
        mock.patch.object(networks, "ensemble", lambda: ensemble),
        mock.patch.object(atrial, "ensemble", lambda: members),
        mock.patch.object(detector, "load_weights", lambda _: vf_weights),
    ):
        return holter.analyze(record.with_suffix(".hea"))


def vf_method() -> str:
    if any(VF_FOLDS.glob("*.npz")):
        return " The rhythm network is the fold in build/vf-folds that did not learn from the record."
    return " The rhythm network has learnt from these records, as there is no build/vf-folds."


def _vf_weights(record: str) -> Mapping[str, np.ndarray]:
    for path in VF_FOLDS.glob("*.npz"):
        if record in (fold := dict(np.load(path))).pop("unseen"):
            return fold
    return load_weights("vf")


def _tallies(run: Run, database: str) -> dict[str, Tally]:
    records = run.records(database)
    return (
        dict(zip((r.name for r in records), run.map(_tally, records, database), strict=True))
        if records
        else {}
    )


def _tally(record: Path) -> Tally:
    analysis = analyze_held_out(record)
    return tally(reference(record), analysis.beats, analysis.episodes)


def _cinc2017_tallies(run: Run) -> dict[str, Tally]:
    """A strip is called AF when episodes cover over half of it."""
    listing = run.data / "cinc2017/REFERENCE.csv"
    if not listing.exists():
        run.notify(f"Skipped cinc2017: there is no {listing}.")
        return {}
    truth = dict(csv.reader(listing.read_text().splitlines()))
    records = [listing.parent / name for name in truth if not run.only_records or name in run.only_records]
    outcomes = {
        (True, True): "right",
        (True, False): "missed",
        (False, True): "false",
        (False, False): "neither",
    }
    return {
        record.name: Tally({("af", outcomes[truth[record.name] == "A", called]): 1})
        for record, called in zip(records, run.map(_is_called_af, records, "cinc2017"), strict=True)
    }


def _is_called_af(record: Path) -> bool:
    analysis = analyze_held_out(record)
    samples = sum(episode.stop - episode.start for episode in analysis.episodes if episode.kind == "af")
    return bool(samples / analysis.rate_hz > analysis.summary["duration_s"] / 2)


def _target(name: str, kind: str, shares: tuple[float | None, ...]) -> Target | None:
    limits = TARGETS.get((name, kind), ())
    if len(limits) < 2:
        return Target(f"F1 ≥ {limits[0]}", at_least(shares[2], limits[0]).met) if limits else None
    return Target(
        f"≥ {limits[0]} / {limits[1]}", all(at_least(*pair).met for pair in zip(shares, limits, strict=False))
    )


def _by_record(database: str, records: dict[str, Tally], kinds: tuple[str, ...]) -> Table:
    title = f"Labels and rhythms by record: {database}, true / missed / false"
    table = Table(title, ["Record", *(kind.upper() for kind in kinds)])
    for name, counts in records.items():
        cells = [
            (counts[k, "right"] + counts[k, "missed"], counts[k, "missed"], counts[k, "false"]) for k in kinds
        ]
        table.add(name, *(" / ".join(map(str, cell)) if any(cell) else None for cell in cells))
    return table
