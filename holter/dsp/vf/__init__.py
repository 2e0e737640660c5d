"""Detection of ventricular flutter and fibrillation."""
