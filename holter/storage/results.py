"""The CSV tables of beats, pacing spikes, episodes and events."""

import csv
import io
import logging
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from holter.model.beats import ABSENT, PACE_POINTS, WAVE_POINTS, Samples, Spikes
from holter.model.episodes import Episode
from holter.model.packed_beats import AnyBeats
from holter.storage.files import replace_file, reporting_write_errors
from holter.storage.recording import layout

BEATS_HEADER = ",".join(("sample", "time_s", "label", *WAVE_POINTS, *PACE_POINTS, "template")) + "\n"
SPIKES_HEADER = ",".join(("time_s", *PACE_POINTS)) + "\n"
EPISODES_HEADER = "kind,start_s,end_s,detail\n"
EVENTS_HEADER = "kind,start_sample,stop_sample,detail\n"

TIME_FORMAT = "%.6f"  # tells the samples apart at 8 kHz
ROWS_AT_ONCE = 4096
# The apostrophe is here so that reading can take exactly one away again.
FORMULA_STARTS = ("=", "+", "-", "@", "'")

log = logging.getLogger(__name__)


def write_results(
    folder: Path,
    rate_hz: float,
    *,
    beats: AnyBeats,
    spikes: Spikes,
    episodes: Iterable[Episode],
    reviewed: bool = False,
) -> None:
    """Replace the three tables of a finished analysis, each in one step."""
    with reporting_write_errors(folder, flag=None):
        replace_file(folder / layout.BEATS, _table(BEATS_HEADER, beat_rows(beats, rate_hz), reviewed))
        replace_file(folder / layout.SPIKES, chain([SPIKES_HEADER], spike_rows(spikes, rate_hz)))
        replace_file(folder / layout.EPISODES, episode_table(episodes, rate_hz, reviewed))


def episode_table(episodes: Iterable[Episode], rate_hz: float, reviewed: bool = False) -> Iterable[str]:
    in_order = sorted(episodes, key=lambda episode: (episode.start, episode.stop))
    return _table(EPISODES_HEADER, episode_rows(in_order, rate_hz), reviewed)


def is_reviewed(table: Path) -> bool:
    try:
        with table.open("rb") as file:
            return file.readline(2 * len(BEATS_HEADER)).rstrip().endswith(b",reviewed")
    except OSError:
        return False


def _table(header: str, rows: Iterable[str], reviewed: bool) -> Iterable[str]:
    """Every row says that it is reviewed, since a table is often copied away from its summary."""
    if not reviewed:
        return chain([header], rows)
    return chain([header.replace("\n", ",reviewed\n")], (text.replace("\n", ",1\n") for text in rows))


def beat_rows(beats: AnyBeats, rate_hz: float) -> Iterator[str]:
    points = (*WAVE_POINTS, *PACE_POINTS, "template")
    template = f"%d,{TIME_FORMAT},%s{',%d' * len(points)}\n"
    for start in range(0, len(beats), ROWS_AT_ONCE):
        part = beats[start : start + ROWS_AT_ONCE]
        columns = [part["sample"], part["sample"] / rate_hz, part["label"], *(part[p] for p in points)]
        yield _number_rows(template, [column.tolist() for column in columns])


def spike_rows(spikes: Spikes, rate_hz: float) -> Iterator[str]:
    template = f"{TIME_FORMAT}{',%d' * len(PACE_POINTS)}\n"
    for start in range(0, len(spikes), ROWS_AT_ONCE):
        part = spikes[start : start + ROWS_AT_ONCE]
        columns = [part["pace"] / rate_hz, *(part[point] for point in PACE_POINTS)]
        yield _number_rows(template, [column.tolist() for column in columns])


def blocked_p_rows(samples: Samples, rate_hz: float) -> Iterator[str]:
    yield "sample,time_s\n"
    yield from (f"{sample},{TIME_FORMAT % (sample / rate_hz)}\n" for sample in samples.tolist())


def episode_rows(episodes: Iterable[Episode], rate_hz: float) -> Iterator[str]:
    for episode in episodes:
        yield _episode_row(episode, *(TIME_FORMAT % (at / rate_hz) for at in (episode.start, episode.stop)))


def event_row(event: Episode) -> str:
    return _episode_row(event, str(event.start), str(event.stop))


def read_events(path: Path) -> tuple[Episode, ...]:
    """The rows of events.csv, without a last one that a power cut tore."""
    if not path.exists():
        return ()
    events = []
    whole_lines = path.read_text(encoding="utf-8", errors="replace").split("\n")[1:-1]
    for number, line in enumerate(whole_lines, start=2):
        try:
            kind, start, stop, detail = next(csv.reader([line]))
            if not 0 <= int(start) <= int(stop) < 2**53:
                raise ValueError(line)
            events.append(Episode(kind.removeprefix("'"), int(start), int(stop), detail.removeprefix("'")))
        except (ValueError, csv.Error):
            log.warning("%s: line %d is damaged, and was skipped", path, number)
    return tuple(events)


def retimed(path: Path, sample_column: str, rate_hz: float) -> Iterator[str]:
    """The lines of a table of beats or spikes, with `time_s` worked out again."""
    with path.open(encoding="utf-8") as table:
        yield (header := table.readline())
        names = header.rstrip().split(",")
        source, target = names.index(sample_column), names.index("time_s")
        for line in table:
            cells = line.split(",")
            cells[target] = TIME_FORMAT % (int(cells[source]) / rate_hz)
            yield ",".join(cells)


def spreadsheet_text(text: str) -> str:
    """One line that a spreadsheet shows, and never runs as a formula."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return f"'{line}" if line.lstrip().startswith(FORMULA_STARTS) else line


def text_row(cells: Iterable[str]) -> str:
    row = io.StringIO()
    csv.writer(row, lineterminator="\n").writerow(map(spreadsheet_text, cells))
    return row.getvalue()


def _number_rows(template: str, columns: Sequence[Sequence[object]]) -> str:
    text = "".join([template % row for row in zip(*columns, strict=True)])
    return text.replace(f",{ABSENT}", ",")  # no other cell is negative


def _episode_row(episode: Episode, start: str, stop: str) -> str:
    return text_row((episode.kind, start, stop, episode.detail))
