"""`holter explain`: a few seconds of an ECG as the derivative method sees it."""
