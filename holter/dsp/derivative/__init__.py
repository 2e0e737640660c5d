"""The derivative-based detector and delineator: rules alone, with no learnt weights.

qrs.py finds the QRS complexes, and waves.py their boundaries and the P and T waves. Both read the smooth
signal with its baseline removed. docs/internals/derivative.md explains them, with a picture.
"""
