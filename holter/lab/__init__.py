"""The lab tools: spectrum, clean, evoked, emg and eeg. Each is a package with these modules.

- `settings.py` has a frozen `Settings`, with the defaults and their checks. It imports no NumPy.
- `tool.py` has `run(signal, settings)`. Its `Result` gives `to_dict()` for --json, `figure()` for --plot
  and, where the command has --curves, `curves()`: a row of headings, and then the points.
- `plot.py` has `draw(result)`, which makes that figure.
"""
