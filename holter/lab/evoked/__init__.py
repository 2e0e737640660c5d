"""`holter evoked`: averaged evoked responses, and the ERG."""
