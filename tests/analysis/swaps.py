"""Strips of the simulated patient with two limb electrodes swapped."""

import numpy as np

from holter.model.stream import Channel
from holter.sources.demo.source import DemoSource
from holter.storage.signal import Signal


def strip(swapped=(), names=None, mirrored=False):
    """`names` maps the leads to keep to what they are called. `mirrored` inverts the chest leads."""
    source = DemoSource(rate_hz=500, channels=8)
    counts = source.read(5000).counts.T
    mv = {c.name: row / c.counts_per_unit for c, row in zip(source.info.channels, counts, strict=True)}
    limbs = {"RA": 0 * mv["I"], "LA": mv["I"], "LL": mv["II"], "RL": 0.98 * mv["II"]}
    limbs |= {one: limbs[other] for one, other in zip(swapped, swapped[::-1], strict=True)}
    mv = {name: -row if mirrored else row for name, row in mv.items()}
    mv |= {"I": limbs["LA"] - limbs["RA"], "II": limbs["LL"] - limbs["RA"]}
    names = names or {name: name for name in mv}
    values = np.column_stack([mv[lead] for lead in names])
    channels = tuple(Channel(name, "mV", 1000) for name in names.values())
    counts = np.round(1000 * values).astype(np.int16)
    return Signal(
        lambda a, b: counts[a:b], format="array", rate_hz=500, channels=channels, samples=len(counts)
    )
