"""Randomised quasi-Monte Carlo with importance sampling."""
