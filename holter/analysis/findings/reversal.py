"""The finding for swapped limb electrodes."""

from collections.abc import Iterator

from holter.analysis.electrodes import swapped_electrodes
from holter.analysis.findings.context import Context
from holter.model.findings import Finding


def lead_reversal(context: Context) -> Iterator[Finding]:
    if swap := swapped_electrodes(context.averages, context.channels):
        text = (
            f"The {' and '.join(swap.electrodes)} electrodes appear to be swapped ({swap.sign}),"
            " so the limb leads' shapes and ST levels are not to be trusted."
        )
        yield Finding("lead_reversal", "minor", text, context.seconds(swap.start))
