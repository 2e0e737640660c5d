"""Lists what the Holter of this Python offers to scripts: {where: [what]}.

Each entry is one fact, so that a later version may add to a list but not take from it. A new command, route
or option with output of its own needs a line in the tables below. Leave the lines that are there as they
are: the releases' lists are filed under them.
"""

import csv
import inspect
import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np

import holter
from tests.released.running import PATIENCE_S, printed, serving, with_chip
from tests.sources.bitalino.device import Device

COMMANDS = "record doctor info analyze report review hrv export spectrum clean evoked emg eeg".split()  # noqa: SIM905
LAB = "lab.csv --unit uV"
# These run in order, with --json. {ecg} is the release's finished recording.
RUNS = (
    "record --demo -F 250 -t 12 -r -a -o demo",
    "record -f {ecg} -t 2 -r -o replay",
    "info {ecg}",
    f"info {LAB}",
    "analyze {ecg} -o results",
    "report {ecg} -o report.pdf",
    "hrv {ecg}",
    "hrv rr.txt",
    "export {ecg} -o export.csv --end 10",
    "export {ecg} -o annotated.edf",
    "info annotated.edf",
    f"spectrum {LAB} --leads EEG --band alpha=8,13 --curves spectrum.csv",
    f"clean {LAB} --leads EEG -o clean.csv",
    f"evoked {LAB} --leads ERG --trigger Flash --curves evoked.csv",
    f"evoked {LAB} --leads ERG --trigger Flash --erg",
    f"emg {LAB} --leads EMG --curves emg.csv",
    f"eeg {LAB} --leads EEG --curves eeg.csv",
)
RUNS_WITH_CHIP = (
    "record -F 125 -t 0.5 -r -o chip",
    "doctor -F 500 -c 2 -o card --fb frame --fb-mode 600x400x16",
)
RUN_WITH_BITALINO = "record --bitalino port --leads A1 -t 0.2 -r -o bitalino"
WRITTEN = ("*", "demo/*/*", "replay/*/*", "chip/*/*", "bitalino/*/*", "results/*/*")
# Each route, with what is posted to it.
PAGES = {
    "review {ecg}": {
        "": None,
        "state": None,
        "strip?start=0&stop=5000&columns=900&filtered=1": None,
        "template/1": None,
        "next?sample=0&back=0&label=V": None,
        "next?sample=5000&back=1&template=1": None,
        "view.csv?start=0&stop=100&lead=0&lead=1&filtered=0": None,
        "report.pdf": None,
        "edit": {"edit": "relabel", "template": 1, "label": "N"},
        "marker": {},  # refused, as the recording has ended, but not unknown
        "analyse": {},
    },
    f"eeg {LAB} --leads EEG --browse": {"": None, "state": None, "strip?start=0&stop=500&columns=900": None},
}


def interface(ecg):
    """Writes into the working folder, and into the recording `ecg`."""
    manifest = Path(ecg, "recording.json")  # only a clock that was set gives times of day
    manifest.write_text(manifest.read_text().replace('"clock_set": false', '"clock_set": true'))
    _write_inputs()
    found = defaultdict(set)
    for where, facts in (*_flags(), *_results(ecg), *_files(), *_routes(ecg), *_python_names(ecg)):
        found[where].update(facts)
    return {where: sorted(facts) for where, facts in found.items()}


def _write_inputs():
    random, time_s = np.random.default_rng(0), np.arange(30_000) / 1000
    since_flash_s = (time_s - 0.5) % 1

    def bump(times_s, centre_s, width_s):
        return np.exp(-0.5 * ((times_s - centre_s) / width_s) ** 2)

    alpha, hum = 15 * np.sin(2 * np.pi * 10 * time_s), 20 * np.sin(2 * np.pi * 50 * time_s)
    artefacts = 400 * bump(time_s, 9.9, 0.3) + 900 * bump(time_s, 21, 0.01)  # the EEG's epochs to reject
    columns = {
        "time_s": time_s,
        "EEG": random.normal(0, 5, len(time_s)) + alpha + hum + artefacts,
        "EMG": random.normal(0, 10, len(time_s)) * np.where(time_s % 6 > 4, 20, 1) + hum,
        "ERG": random.normal(0, 2, len(time_s))
        - 100 * bump(since_flash_s, 0.02, 0.006)
        + 200 * bump(since_flash_s, 0.06, 0.015),
        "Flash": since_flash_s < 0.01,
    }
    rows = np.column_stack([*columns.values()])
    np.savetxt("lab.csv", rows, "%.3f", ",", header=",".join(columns), comments="")
    np.savetxt("rr.txt", 850 + 30 * np.sin(np.arange(600)) + random.normal(0, 5, 600), "%.0f")


def _flags():
    for command in COMMANDS:
        where = f"holter {command} --help"
        for line in re.findall(r"^  (-\S.*?)(?:  |$)", printed(f"{command} --help"), re.MULTILINE):
            flags = re.findall(r"(?:^|, )(--?\w[\w-]*)", line)
            rest = line.rpartition(flags[-1])[2].strip()
            value = "" if not rest else " [VALUE]" if re.fullmatch(r"\[\S+\]", rest) else " VALUE"
            choices = rest.strip("{}").split(",") if rest.startswith("{") else []
            yield where, [flag + value for flag in flags]
            yield where, [f"{flag} is {flags[1]}" for flag in flags if not flag.startswith("--")]
            yield where, [f"{flags[-1]} {choice}" for choice in choices]


def _results(ecg):
    for run in RUNS:
        command = run.format(ecg=ecg)
        yield f"holter {run} --json", _keys(json.loads(printed(f"{command} --json")))
        if "--csv" in printed(f"{run.split()[0]} --help"):
            again = command + " --force" * run.startswith("clean")
            yield f"holter {run} --csv", _columns(printed(f"{again} --csv"))
    with Device("port"):
        yield f"holter {RUN_WITH_BITALINO} --json", _keys(json.loads(printed(f"{RUN_WITH_BITALINO} --json")))
    for run in RUNS_WITH_CHIP:
        # The doctor's status depends on this machine.
        ran = subprocess.run(with_chip(f"{run} --json"), stdout=subprocess.PIPE, timeout=PATIENCE_S)
        result = json.loads(ran.stdout)
        checks = result.pop("checks", [])
        yield f"holter {run} --json", _keys(result)
        for check in checks:
            yield f"holter {run} --json", _keys(check, f"checks[{check['name']}]", with_types=False)


def _files():
    for pattern in WRITTEN:
        for path in sorted(Path().glob(pattern)):
            where = pattern.removesuffix("*") + path.name
            if path.name.startswith(".") or path.name == "lab.csv":
                continue
            if path.suffix == ".csv":
                yield where, _columns(path.read_text(encoding="utf-8"))
            elif path.suffix == ".json":
                yield where, _keys(json.loads(path.read_bytes()))


def _routes(ecg):
    for command, routes in PAGES.items():
        with serving(command.format(ecg=ecg)) as page:
            yield f"holter {command} --json", _keys(page.announcement)
            for route, posted in routes.items():
                status, media_type, body = page.ask(route, posted)
                where = f"holter {command}: {'GET' if posted is None else 'POST'} /{route}"
                yield where, [f"{status} {media_type}"]
                if media_type == "application/json":
                    yield where, _keys(json.loads(body))
                elif media_type == "text/csv":
                    yield where, _columns(body.decode())
                elif media_type == "text/html":  # the names of the page's own files may change
                    for file in re.findall(r'"(page/[^"]+)"', body.decode()):
                        yield f"holter {command}: GET /page/NAME", ["{} {}".format(*page.ask(file))]


def _python_names(ecg):
    signal, analysis = holter.read(ecg), holter.analyze(ecg)
    yield "holter", holter.__all__
    for name in holter.__all__:
        offered = getattr(holter, name)
        if inspect.isfunction(offered):
            yield f"holter.{name}()", _parameters(offered)
        elif inspect.isclass(offered) and issubclass(offered, Exception):
            yield "holter", [f"{name} is an Exception"]
    assert isinstance(signal, holter.Signal) and isinstance(analysis, holter.Analysis)
    instances = {
        "Signal": signal,
        "Signal.channels[]": signal.channels[0],
        "Signal.events[]": signal.events[0],
        "Signal.annotations[]": holter.read("annotated.edf").annotations[0],
        "Analysis": analysis,
        "Analysis.episodes[]": analysis.episodes[0],
    }
    for where, instance in instances.items():
        for name in (name for name in dir(instance) if not name.startswith("_")):
            is_method = inspect.ismethod(attribute := getattr(instance, name))
            yield where, [name + "()" * is_method]
            if is_method:
                yield f"{where}.{name}()", _parameters(attribute)
    for where, rows in (("Analysis.beats", analysis.beats), ("Analysis.spikes", analysis.spikes)):
        yield where, [f"{name}: {rows.dtype[name].kind}" for name in rows.dtype.names]
    yield "Analysis.summary", _keys(json.loads(json.dumps(analysis.summary)))


def _parameters(function):
    parameters = inspect.signature(function).parameters.values()
    yield f"needs ({', '.join(each.name for each in parameters if each.default is each.empty)})"
    for number, each in enumerate(parameters, 1):
        if each.kind != each.KEYWORD_ONLY:
            yield f"argument {number} is {each.name}"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{each.name}={'' if each.default is each.empty else repr(each.default)}"


def _columns(table):
    return next(csv.reader(table.removeprefix("\N{BYTE ORDER MARK}").splitlines()))


def _keys(value, path="", with_types=True):
    """The path of each value, and again with its type unless it is null."""
    if isinstance(value, dict) and not path.endswith("null_reasons"):  # those come and go with the nulls
        for key, inner in value.items():
            yield from _keys(inner, f"{path}.{key}".removeprefix("."), with_types)
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]", with_types)
    if path:
        yield path
    if with_types and isinstance(value, str | int | float):
        yield f"{path}: {({str: 'string', bool: 'boolean'}).get(type(value), 'number')}"
