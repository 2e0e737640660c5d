"""Trains the networks that label beats and find atrial fibrillation."""
