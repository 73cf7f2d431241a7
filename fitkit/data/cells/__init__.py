"""Tables as cells, and cells as numbers."""
