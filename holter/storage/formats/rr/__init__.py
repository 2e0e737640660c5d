"""Lists of RR intervals, and beat annotations without a signal."""
