"""`holter clean`: removal of mains hum and noise."""
