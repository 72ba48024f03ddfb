"""Interest rates."""
