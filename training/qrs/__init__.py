"""Trains the network that finds QRS complexes."""
