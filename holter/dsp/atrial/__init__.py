"""Measures what the atria do in each window of ten seconds. See docs/internals/atrial.md."""
