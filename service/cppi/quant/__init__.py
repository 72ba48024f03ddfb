"""Pure numerics: no HTTP, SQL, files or clock."""

describe_fields = True
"""Whether models read their fields' docstrings, which is slow and serves only the API docs. Set before any loads."""
