"""Trains the network that finds ventricular fibrillation."""
