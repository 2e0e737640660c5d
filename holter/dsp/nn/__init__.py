"""Inference for the small neural networks, on numba alone, and their weights."""
