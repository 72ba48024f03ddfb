"""Walk-forward forecasts, trading along a history, and coverage tests."""
