"""The dataset type, the bundled catalogue and one reader per format."""
