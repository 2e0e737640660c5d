"""The flags that commands share, and the configuration file."""
