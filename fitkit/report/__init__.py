"""Text, LaTeX, HTML and plots, as views of typed records."""
