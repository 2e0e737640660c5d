"""The recording folder, which opens as it lies after a crash or a power cut."""
