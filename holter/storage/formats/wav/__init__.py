"""WAV and FLAC audio."""
