"""Beat labels, rhythm episodes and live alerts against the annotations."""
