"""`holter eeg`: artefact rejection and band powers."""
