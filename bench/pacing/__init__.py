"""Pacing spikes, measured with a simulated pacemaker."""
