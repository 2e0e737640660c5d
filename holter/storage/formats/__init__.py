"""The file formats. registry.py lists them, and says how to add one."""
