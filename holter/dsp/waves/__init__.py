"""Delineation: the onset, peak and end of P, QRS and T, in single beats and in averaged ones."""
