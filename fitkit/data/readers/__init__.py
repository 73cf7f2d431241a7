"""One module per format. Each returns a `RawTable`, and gives its columns no meaning of its own."""
