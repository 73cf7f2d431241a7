"""From a table of cells to a dataset, with every column, unit, qualifier and comment accounted for."""
