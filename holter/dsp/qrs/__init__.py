"""QRS detection, and the stretches in which no beat can be read."""
