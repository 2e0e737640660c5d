"""Finds P waves wherever they lie, whether or not a beat follows. See docs/internals/av-block.md."""
