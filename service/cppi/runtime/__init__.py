"""What every operation is given: its context, series, fits and idempotency."""
