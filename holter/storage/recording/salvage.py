"""Holds recording.json against the WFDB headers, and rebuilds it from them when it is damaged."""

import contextlib
from collections import Counter
from pathlib import Path

from holter.errors import HolterError
from holter.model.stream import Channel, StreamInfo
from holter.storage.formats.wfdb.header import Header, read_header
from holter.storage.recording import layout
from holter.storage.recording.checksums import read_segment_header
from holter.storage.recording.manifest import DamagedManifestError, Manifest, read_manifest
from holter.storage.scaling import standard_unit


def best_manifest(folder: Path) -> tuple[Manifest, str | None]:
    """The manifest, and what is wrong with the file if anything is."""
    try:
        manifest = read_manifest(folder)
    except DamagedManifestError as error:
        if not (rebuilt := _from_headers(folder)):
            raise
        return rebuilt, f"{error.cause}, so the WFDB headers are read instead, without the measured rate"
    if manifest.has_checksums or manifest.first_segment is None or _agrees_with_headers(folder, manifest):
        return manifest, None
    return manifest, (
        f"{folder / layout.MANIFEST} and the WFDB headers disagree on the rate, the scales or the start, "
        "so the values may be wrong"
    )


def _agrees_with_headers(folder: Path, manifest: Manifest) -> bool:
    """With any one of them. Release 0.1's manifest has no checksum of its own."""
    scales = [(c.counts_per_unit, round(c.zero_count)) for c in manifest.info.channels]
    listed, seen = _listed(folder), False
    names = layout.segment_names(folder)
    if names and [*listed][:1] == names[:1] != [manifest.first_segment]:
        return False
    for name in names:
        if (found := read_segment_header(folder / f"{name}.hea")) and not found.is_damaged:
            stated = [(signal.gain, signal.baseline) for signal in found.header.signals]
            if (found.header.frame_rate_hz, stated) == (manifest.info.rate_hz, scales):
                return True
            seen = True
    return not seen


def _from_headers(folder: Path) -> Manifest | None:
    names = layout.segment_names(folder)
    found = [read_segment_header(folder / f"{name}.hea") for name in names]
    usable = [each for each in found if each and not each.is_damaged and each.header.frame_rate_hz]
    usable = [each for each in usable if each.digest] or usable
    if not usable:
        return None
    ((info, _),) = Counter(_stream_info(each.header) for each in usable).most_common(1)
    first = _first_segment(folder, names)
    index = layout.segment_index(first, usable[-1].header.path.stem) or 0
    capacity = layout.samples_per_segment(info.rate_hz)
    samples = index * capacity + min(usable[-1].header.frames or 0, capacity)
    listed = _listed(folder)  # which may know of a later segment, whose own header is gone
    if (last := names[-1]) in listed and layout.segment_index(first, last) == len(listed) - 1:
        samples = max(samples, (len(listed) - 1) * capacity + min(listed[last], capacity))
    summed = (name for name in names if (folder / f"{name}{layout.SUMS_SUFFIX}").exists())
    is_new = usable[0].digest or next(summed, None)
    start = layout.segment_time(first, 0)
    return Manifest(info, start, first, {}, samples=samples, checksums_from=0 if is_new else None)


def _stream_info(header: Header) -> StreamInfo:
    channels = (
        Channel(s.name, s.unit if standard_unit(s.unit)[0] else "", s.gain, s.baseline)
        for s in header.signals
    )
    return StreamInfo(header.frame_rate_hz or 0, tuple(channels))


def _first_segment(folder: Path, names: list[str]) -> str:
    """Its own files may be gone, and no later sample must move for that."""
    listed = list(_listed(folder))
    if names[0] in listed and layout.segment_index(listed[0], names[0]) == listed.index(names[0]):
        return listed[0]
    own = folder.resolve().name
    return names[0] if layout.segment_index(own, names[0]) is None else own


def _listed(folder: Path) -> dict[str, int]:
    """The segments in recording.hea, with their lengths."""
    with contextlib.suppress(HolterError, OSError):
        return dict(read_header(folder / layout.HEADER).segments)
    return {}
