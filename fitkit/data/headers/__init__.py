"""From titles to meanings: the exact names, and the grammar of units, sides and errors."""
