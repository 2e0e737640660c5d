"""A few synthetic records in the layout of each database, and record lists that name them."""

import numpy as np
import wfdb

from tests.analysis.patient import RATE_HZ, early, fibrillation, signal, sinus

COUNTS_PER_MV = 1000
MINUTE = 60 * RATE_HZ
RECORDS = {
    "qrs": "mitdb 101\nsvdb 803\nludb 1 3\ncudb cu01\nnstdb em ma",
    "waves": "ludb 1 3\nqtdb sel30\nmitdb 101\ncinc2017 A00001 A00002\nnstdb em ma",
    "vf": "mitdb 101\ncudb cu01\nsvdb 803\ncinc2017 A00001 A00002\nludb 1 3\nnstdb em ma"
    "\nvfdb 418\ncinc2015 v100s v101l",
    "atrial": "mitdb 101\nsvdb 803\ncinc2017 A00001 A00002\nludb 1 3\nchapman JS00007\nnstdb em ma",
    "vf-scored": "nstdb 118e06",
    "labels": "mitdb 101\nsvdb 803\nnstdb 118e06\ncinc2017 A00001 A00002\nludb 1 3",
}
# Seconds from the R peak of the synthetic beat.
BOUNDARIES = list(zip((-0.21, -0.16, -0.11, -0.045, 0, 0.05, 0.18, 0.28, 0.38), "(p)(N)(t)", strict=True))


def write_record(path, leads_mv, suffix="dat"):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.rint(leads_mv * COUNTS_PER_MV).astype("<i2").tofile(path.with_suffix(f".{suffix}"))
    samples, leads = leads_mv.shape
    lines = [f"{path.name}.{suffix} 16 {COUNTS_PER_MV}/mV 16 0 0 0 0 ECG{k}\n" for k in range(leads)]
    path.with_suffix(".hea").write_text(f"{path.name} {leads} {RATE_HZ} {samples}\n" + "".join(lines))


def write_annotations(path, annotator, marks):
    times_s, symbols = zip(*marks, strict=True)
    samples = np.rint(np.array(times_s) * RATE_HZ).astype(int)
    wfdb.wrann(path.name, "new", samples, list(symbols), write_dir=str(path.parent))
    path.with_suffix(".new").rename(path.with_suffix(f".{annotator}"))  # wfdb writes no digits in a suffix


def write_corpus(data, lists):
    """LUDB and cinc2017 lie in subfolders, and LUDB's two records name their annotations differently."""
    beats = [*sinus(8), *early("V"), *sinus(3), *early("S", 5)] * 5
    leads_mv, times_s = signal(beats)
    marks = [(time_s, label) for time_s, (label, _) in zip(times_s, beats, strict=True)]
    for name in ("mitdb/101", "svdb/803", "nstdb/118e06"):
        write_record(data / name, leads_mv)
        write_annotations(data / name, "atr", marks)

    flutter_mv = np.sin(2 * np.pi * 5 * np.arange(MINUTE + RATE_HZ) / RATE_HZ)
    write_record(data / "cudb/cu01", np.append(leads_mv[:, 0], flutter_mv)[:, None])
    write_annotations(data / "cudb/cu01", "atr", [*marks, (len(leads_mv) / RATE_HZ, "[")])
    write_record(data / "vfdb/418", np.append(leads_mv[:, 0], flutter_mv)[:, None])
    rhythms = {"aux_note": ["(N", "(VT", "(VF"], "write_dir": str(data / "vfdb")}
    wfdb.wrann("418", "atr", len(leads_mv) + np.array([-MINUTE, 0, MINUTE // 2]), ["+"] * 3, **rhythms)
    for name in ("v100s", "v101l"):
        write_record(data / "cinc2015" / name, leads_mv)
    (data / "cinc2015/REFERENCE.csv").write_text("v100s,vt\nv101l,false_alarm\n")
    for seed, name in enumerate(("em", "ma")):
        write_record(data / "nstdb" / name, np.random.default_rng(seed).normal(0, 0.3, (MINUTE, 2)))

    leads_mv, times_s = signal(sinus(12))
    marks = [(time_s + offset_s, symbol) for time_s in times_s for offset_s, symbol in BOUNDARIES]
    write_record(data / "qtdb/sel30", leads_mv)
    write_annotations(data / "qtdb/sel30", "q1c", marks)
    for name, prefix in (("1", ""), ("3", "atr_")):
        write_record(data / "ludb/data" / name, np.tile(leads_mv, 6))
        for lead in ("i", "ii", "v2", "v5"):
            write_annotations(data / "ludb/data" / name, prefix + lead, marks)

    for name, rhythm in (("A00001", sinus(30)), ("A00002", fibrillation(30))):
        write_record(data / "cinc2017/training/A00" / name, signal(rhythm)[0][:, :1], "mat")
    (data / "cinc2017/training/REFERENCE.csv").write_text("A00/A00001,N\nA00/A00002,A\n")

    write_record(data / "chapman/JS00007", signal(sinus(11))[0], "mat")
    (data / "chapman/REFERENCE.csv").write_text("JS00007,\n")

    lists.mkdir()
    for name, text in RECORDS.items():
        (lists / f"{name}.txt").write_text(text)
