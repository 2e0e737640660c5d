"""A BITalino on a serial port."""
