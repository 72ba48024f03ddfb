"""Reading and storing users' data."""
