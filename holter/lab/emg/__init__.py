"""`holter emg`: a muscle's contractions."""
