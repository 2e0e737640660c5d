"""Writes an input, or a part of it, in another format."""
