"""A fund's routine: multipliers, trades and their audit trail."""
