"""Beat classification, against the same patient's other beats. Begin with classify.py."""
