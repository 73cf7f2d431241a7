"""One module per format. Each returns a `Table`, and gives its columns no meaning of its own."""
