"""What a fit found, as typed records."""
