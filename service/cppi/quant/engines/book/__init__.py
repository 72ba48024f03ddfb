"""Pricing a book of accounts: one backward pass for all that can share it, and a valuation for each of the rest."""
