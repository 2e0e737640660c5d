"""A module for each command, with `run(argv)`."""
