"""What a pacemaker does, and where it fails. See docs/internals/pacing.md."""
