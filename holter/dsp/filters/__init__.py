"""Linear and morphological filters, and changes of sample rate."""
