"""Today's decision: multiplier rules, the portfolio and the next period's gap."""
