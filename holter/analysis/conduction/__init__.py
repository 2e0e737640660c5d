"""AV block and the cause of a pause, from the P waves and the beats. See docs/internals/av-block.md."""
