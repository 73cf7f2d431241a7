"""The functions and classes that users call to fit, which join the records to their views."""
