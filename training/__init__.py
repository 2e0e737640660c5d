"""Trains the networks in holter/dsp/nn/weights, with PyTorch. Run `python -m training --help`."""
