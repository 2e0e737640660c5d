"""Streaming signal processing: arrays in, arrays out, the same for any block size.

pipeline.py runs the stages in order. Detection and delineation work on the "smooth" signal: every lead
low-passed at 37 Hz and resampled to 250 Hz. A beat's fiducial point is the centre of its QRS slope energy.
"""
