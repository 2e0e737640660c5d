"""The ISHNE Holter format."""
