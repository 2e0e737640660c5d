"""The network that tells AF and flutter from other rhythms in a window."""
