"""From a table to one series of prices or returns."""
