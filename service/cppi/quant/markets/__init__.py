"""Laws of the risky asset."""
