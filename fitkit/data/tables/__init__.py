"""The one table reader: from titled cells to numbers in fitkit's units, with every column accounted for."""
