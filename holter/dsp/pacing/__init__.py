"""Pacemaker spikes, and the beats that they pace."""
