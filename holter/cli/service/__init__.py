"""What the systemd unit and `make install` run."""
