"""An input with its stored analysis and the reviewer's edits."""
