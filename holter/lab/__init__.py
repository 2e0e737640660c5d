"""The biosignal bench: functions from arrays to results, for spectra, hum, evoked responses, EMG and EEG."""
