"""`holter spectrum`: spectra, their peaks, and band powers."""
