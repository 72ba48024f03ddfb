"""Books of accounts, from and to CSV or Excel: one row for each account."""
