"""Three products, from term sheet to fair fee.

python examples/products.py
"""

import cppi

MARKET = {"type": "merton", "volatility": 0.15, "intensity": 0.3, "jump_mean": -0.15, "jump_volatility": 0.1}

# Five years, the capital back at the end, and 1.5 of every 100 paid out each year.
NOTE = {
    "notional": 100,
    "years": 5,
    "strategy": {"type": "cppi", "multiplier": 5, "cash_flows": [{"type": "coupon", "amount": 1.5, "per_year": 1}]},
}

# 10,000 now and 200 a month for twenty years, all of it guaranteed. Each year 3% of savers leave.
PENSION_PLAN = {
    "notional": 10_000,
    "years": 20,
    "rebalances_per_year": 12,
    "strategy": {
        "type": "cppi",
        "multiplier": 4,
        "cash_flows": [{"type": "contribution", "amount": 200, "per_year": 12, "guaranteed": 1}],
    },
    "exits": 0.03,
}

# In eight years a unit is worth at least 80% of its highest month-end price. The manager takes 1% a year.
OPEN_FUND = {
    "notional": 100,
    "years": 8,
    "strategy": {"type": "cppi", "multiplier": 5, "lock_in": {"share": 0.8, "per_year": 12}, "fee": 0.01},
    "guarantee": {"type": "maturity", "level": 0.8},
    "exits": 0.1,
}

PRODUCTS = {
    name: terms | {"market": MARKET, "rate": 0.03}
    for name, terms in (("Note with coupons", NOTE), ("Pension plan", PENSION_PLAN), ("Open fund", OPEN_FUND))
}


def main() -> None:
    print(f"{'':<20}{'Paid up front':>14}{'Fair fee, bp a year':>22}  Method")
    for name, terms in PRODUCTS.items():
        up_front = cppi.guarantee(cppi.GuaranteeRequest(**terms))
        running = cppi.guarantee(cppi.GuaranteeRequest(**terms, solve="guarantee_fee"))
        fee = f"{1e4 * running.solved.value:.1f} ± {1e4 * running.solved.std_error:.1f}"
        print(f"{name:<20}{up_front.value:>14.4g}{fee:>22}  {running.method}")


if __name__ == "__main__":
    main()
