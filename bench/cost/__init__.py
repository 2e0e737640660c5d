"""What recording costs: lost samples, CPU time and memory."""
