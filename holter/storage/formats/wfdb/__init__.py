"""PhysioNet's WFDB records and annotation files."""
