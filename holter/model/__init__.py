"""The types that every package shares: samples, channels, beats, episodes and thresholds."""
