"""Judging a model: backtests, coverage tests and diagnostics."""
