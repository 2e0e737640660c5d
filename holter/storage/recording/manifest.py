"""A recording's recording.json."""

import json
from collections import Counter
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import lru_cache
from pathlib import Path

from holter.errors import HolterError, UsageError
from holter.model.pulse import Spo2Curve, spo2_curve
from holter.model.stream import Channel, StreamInfo
from holter.storage.files import replace_file, sync_folder
from holter.storage.recording import layout
from holter.storage.recording.anchors import Anchor
from holter.storage.recording.checksums import crc
from holter.version import __version__


class DamagedManifestError(HolterError):
    def __init__(self, path: Path) -> None:
        self.cause = f"{path} is {'damaged' if path.exists() else 'missing'}"
        super().__init__(f"{self.cause}; copy the recording again")


@dataclass(slots=True)
class Manifest:
    info: StreamInfo
    start_time: datetime
    first_segment: str | None  # None when the samples are only counted
    settings: dict[str, object]
    complete: bool = False
    measured_rate_hz: float | None = None
    samples: int = 0
    lost_samples: int = 0
    anchors: list[Anchor] = field(default_factory=list)
    checksums_from: int | None = None  # the first segment with a .sum file; None if release 0.1 wrote last
    subject: str | None = None
    spo2_curve: Spo2Curve | None = None  # the user's own
    lost_by_cause: Counter[str] = field(default_factory=Counter)  # as far as the source told

    @property
    def has_checksums(self) -> bool:
        return self.checksums_from is not None

    @property
    def true_rate_hz(self) -> float:
        return self.measured_rate_hz or self.info.rate_hz


def write_manifest(folder: Path, manifest: Manifest) -> None:
    replace_file(folder / layout.MANIFEST, [manifest_text(manifest)])
    sync_folder(folder)


def manifest_text(manifest: Manifest) -> str:
    fields: dict[str, object] = {
        "format_version": layout.FORMAT_VERSION,
        "holter_version": __version__,
        "subject": manifest.subject,
        "complete": manifest.complete,
        "start_time": manifest.start_time.isoformat(timespec="milliseconds"),
        "first_segment": manifest.first_segment,
        "rate_hz": manifest.info.rate_hz,
        "measured_rate_hz": manifest.measured_rate_hz,
        "samples": manifest.samples,
        "lost_samples": manifest.lost_samples,
        **({"lost_by_cause": dict(manifest.lost_by_cause)} if manifest.lost_by_cause else {}),
        "channels": list(map(_channel_fields, manifest.info.channels)),
        "checksums_from": manifest.checksums_from,
        **({"spo2_curve": manifest.spo2_curve} if manifest.spo2_curve else {}),
        "settings": manifest.settings,
        "anchors": [anchor.as_json() for anchor in manifest.anchors],
    }
    fields["checksum"] = _checksum(fields)
    # Indenting would bypass json's C encoder, and this runs every second.
    lines = ",\n".join(f' "{key}": {json.dumps(value, default=str)}' for key, value in fields.items())
    return f"{{\n{lines}\n}}\n"


def _checksum(fields: dict[str, object]) -> str:
    """Of all that gives a stored count its value and its time."""
    keys = "first_segment", "rate_hz", "measured_rate_hz", "channels"
    return crc(json.dumps([fields[key] for key in keys], default=str, sort_keys=True).encode())


@lru_cache(maxsize=64)  # this runs every second
def _channel_fields(channel: Channel) -> dict[str, object]:
    zero_count = channel.zero_count if channel.zero_count % 1 else int(channel.zero_count)
    return asdict(channel) | {"counts_per_unit": float(channel.counts_per_unit), "zero_count": zero_count}


def _curve(stored: object) -> Spo2Curve | None:
    """Without it SpO2 is called uncalibrated, so a spoilt one need not cost the recording."""
    try:
        return spo2_curve(stored)
    except UsageError:
        return None


def _causes(stored: object) -> Counter[str]:
    """They only explain, so spoilt ones need not cost the recording either."""
    pairs = stored.items() if isinstance(stored, dict) else ()
    return Counter({cause: count for cause, count in pairs if isinstance(count, int) and count > 0})


def read_manifest(folder: Path) -> Manifest:
    path = folder / layout.MANIFEST
    try:
        fields = json.loads(path.read_bytes())
        if fields["format_version"] > layout.FORMAT_VERSION:
            raise HolterError(f"{folder} was made by a newer Holter; upgrade to read it")
        checksums_from = fields.get("checksums_from")
        if ("checksum" in fields or checksums_from is not None) and fields["checksum"] != _checksum(fields):
            raise DamagedManifestError(path)
        channels = tuple(
            Channel(
                str(c["name"]),
                str(c["unit"]),
                float(c["counts_per_unit"]),
                float(c["zero_count"]),
                str(c.get("sensor", "")),
            )
            for c in fields["channels"]
        )
        manifest = Manifest(
            StreamInfo(float(fields["rate_hz"]), channels),
            datetime.fromisoformat(fields["start_time"]),
            fields["first_segment"],
            dict(fields["settings"]),
            bool(fields["complete"]),
            float(fields["measured_rate_hz"] or 0) or None,
            int(fields["samples"]),
            int(fields["lost_samples"]),
            [Anchor.from_json(anchor) for anchor in fields["anchors"]],
            None if checksums_from is None else int(checksums_from),
            subject=None if fields.get("subject") is None else str(fields["subject"]),
            spo2_curve=_curve(fields.get("spo2_curve")),
            lost_by_cause=_causes(fields.get("lost_by_cause")),
        )
        if manifest.first_segment is not None:
            layout.segment_time(manifest.first_segment, 0)
    except FileNotFoundError as error:
        raise DamagedManifestError(path) from error
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise DamagedManifestError(path) from error
    rates_hz = manifest.info.rate_hz, manifest.true_rate_hz
    scaled = all(1e-200 <= abs(c.counts_per_unit) < 1e250 and abs(c.zero_count) < 2**53 for c in channels)
    if not (channels and scaled and all(0 < r < 1e9 for r in rates_hz) and 0 <= manifest.samples < 2**53):
        raise DamagedManifestError(path)
    return manifest
