"""Text layouts that belong to one device or program."""
