"""What users type: units, and numbers that carry them."""
