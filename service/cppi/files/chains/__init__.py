"""Reading option chains and tables of volatilities."""
