"""From titles and qualifiers to meanings and units."""
