"""Text: delimited tables, and the layouts of particular devices."""
