"""A plain twin of the rebalancing step. It reads a strategy's JSON, keeps its books in money, and takes one path."""

import math
from dataclasses import dataclass, field


def random_terms(draw, years):
    """A mix of a term sheet's terms, for a value near 100 and a term of at least a quarter."""

    def timing():
        first, last = sorted(draw.uniform(0, years) for _ in range(2))
        return draw.choice(
            [
                {"first": draw.choice([0, first, years])},
                {"per_year": draw.choice([4, 12, 70]), "last": years},
                {"per_year": draw.choice([1, 5]), "first": draw.choice([0, first]), "last": last},
            ]
        )

    def flow():
        kind, when = draw.choice(["contribution", "withdrawal", "coupon"]), timing()
        amount = draw.choice([0.5, 3, 3, 150 if kind == "withdrawal" else 8]) / when.get("per_year", 1)
        return {"type": kind, "amount": amount, **when} | (
            {"guaranteed": draw.choice([0, 0.7, 1])} if kind == "contribution" else {}
        )

    offers = {
        "triggers": {"low": draw.choice([0, 0.8, 0.9]), "high": draw.choice([1, 1.3])},
        "cash_lock": draw.choice([0, 0.037]),
        "volatility_cap": {"level": 0.12, "decay": draw.choice([0.5, 0.94]), "current": draw.choice([0, 0.2])},
        "floor_rate": draw.choice([-0.01, 0, 0.06]),
        "lock_in": {"share": draw.choice([0.8, 0.95])} | draw.choice([{}, timing(), {"last": years / 2}]),
        "cash_flows": [flow() for _ in range(draw.randint(1, 4))],
        "guarantee_fee": 0.013,
    }
    return {name: term for name, term in offers.items() if draw.random() < (0.7 if name == "cash_flows" else 0.4)}


def random_strategy(draw, years):
    strategy = draw.choice(
        [
            {"type": "cppi", "multiplier": draw.choice([2, 5, 9])},
            {"type": "cppi", "multiplier": 4},
            {"type": "tipp", "multiplier": 4, "ratchet": draw.choice([0.6, 0.88])},
            {"type": "constant-mix", "weight": draw.choice([0.6, 1.7])},
            {"type": "buy-and-hold", "weight": 0.8},
            {"type": "stop-loss"},
        ]
    )
    offers = {"max_exposure": draw.choice([None, 0.7, 2]), "min_exposure": 0.15, "max_multiplier": 2.5, "band": 0.037}
    offers |= {"cost": 0.004, "fee": 0.02, "borrow_spread": 0.03, "lag": draw.choice([1, 3, 50])}
    strategy |= {name: term for name, term in offers.items() if draw.random() < 0.3} | random_terms(draw, years)
    if strategy["type"] == "buy-and-hold":
        strategy.pop("triggers", None)
    return strategy | {draw.choice(["floor", "protect"]): draw.choice([0.5, 0.75])}


def event_dates(schedule, times, first_date=0):
    """The date of each event."""
    time, dates = schedule.get("first", 1 / schedule.get("per_year", math.inf)), []
    while time <= min(schedule.get("last", math.inf), times[-1]) + 1e-6:
        dates.append(next(t for t in range(first_date, len(times)) if times[t] >= time - 1e-6))
        time += 1 / schedule["per_year"] if "per_year" in schedule else math.inf
    return dates


@dataclass
class Books:
    """Money. `guarantee` is the strategy's own, and `promise` that of a guarantor."""

    value: list = field(default_factory=list)
    floor: list = field(default_factory=list)
    guarantee: list = field(default_factory=list)
    promise: list = field(default_factory=list)
    cash_flow: list = field(default_factory=list)
    exposure: list = field(default_factory=list)
    fees: list = field(default_factory=list)
    locked: bool = False


def plain_step(strategy, times, risky, safe, bond_price, *, per_year, held=0.0, promise=0.0, rides=False, signals=None):
    """From a value of 100. `risky` and `safe` are gross returns, and `bond_price(t, u)` is date t's price of 1 on u."""
    term, kind, last, first = strategy.get, strategy["type"], len(times) - 1, int(rides)
    is_due, value, peak = "protect" in strategy, 100.0, 100.0
    guarantee, books, orders, breached = 100.0 * term("protect", term("floor", 0)), Books(), [], False
    flows = [(t, flow) for flow in term("cash_flows", []) for t in event_dates(flow, times, first)]
    lock_in, cap = term("lock_in"), term("volatility_cap")
    lock_ins = set(event_dates(lock_in, times, first)) if lock_in else set()
    if lock_in and "per_year" not in lock_in:
        lock_ins |= {t for t in range(min(lock_ins), last + 1) if times[t] <= lock_in.get("last", math.inf) + 1e-6}
    variance = cap and cap["current"] ** 2

    def discount(t, u):
        return math.exp(-term("floor_rate") * (times[u] - times[t])) if "floor_rate" in strategy else bond_price(t, u)

    def total(t, wanted):
        return sum(flow["amount"] for date, flow in flows if date == t and flow["type"] == wanted)

    for t in range(last + 1):
        before = value
        value -= total(t, "coupon")
        left = 1.0
        if value > 0:
            kept = 1 - min(total(t, "withdrawal"), value) / value
            value, guarantee, promise = value * kept, guarantee * kept, promise * kept
            left = value / before
        value += total(t, "contribution")
        added = sum(flow["amount"] * flow.get("guaranteed", 0) for date, flow in flows if date == t)
        guarantee, promise = guarantee + added, promise + added
        if t in lock_ins:
            guarantee, promise = max(guarantee, lock_in["share"] * value), max(promise, lock_in["share"] * value)
        floor = guarantee * (discount(t, last) if is_due else 1)
        floor += sum(flow["amount"] * discount(t, u) for u, flow in flows if u > t and flow["type"] == "coupon")
        if t >= first:
            peak = max(peak * left, value)
            floor = max(floor, term("ratchet", 0) * peak)
            books.locked |= "cash_lock" in strategy and value - floor <= term("cash_lock") * value
            breached |= value <= floor
        for name, figure in (("value", value), ("floor", floor), ("guarantee", guarantee), ("promise", promise)):
            getattr(books, name).append(figure)
        books.cash_flow.append(value - before)
        if t == last:
            break

        exposure, cushion = held, value - floor
        if t >= first:
            signal = signals[t] if signals else term("multiplier", term("weight", 1))
            if kind in ("cppi", "tipp"):
                order = signal * max(cushion, 0)
            else:
                stopped = (kind == "stop-loss" and breached) or (kind == "valis" and cushion <= 0)
                order = 0 if stopped else signal * max(value, 0)
            orders.append(order)
            exposure = orders[max(len(orders) - 1 - term("lag", 0), 0)]
            if kind == "buy-and-hold" and t:
                exposure = held * left + signal * total(t, "contribution")
            if term("triggers") and term("triggers")["low"] * exposure <= held <= term("triggers")["high"] * exposure:
                exposure = held
            if term("max_exposure", 1) is not None:
                exposure = min(exposure, term("max_exposure", 1) * value)
            if "max_multiplier" in strategy:
                exposure = min(exposure, term("max_multiplier") * max(cushion, 0))
            if variance:
                exposure = min(exposure, cap["level"] / math.sqrt(variance) * value)
            exposure = max(exposure, term("min_exposure", 0) * value)
            if abs(exposure - held) <= term("band", 0) * value and (cushion > 0 or kind not in ("cppi", "tipp")):
                exposure = held
            if books.locked or value <= 0:
                exposure = 0

        years = times[t + 1] - times[t]
        cash = value - exposure - term("cost", 0) * abs(exposure - held)
        if cash < 0 < exposure:
            cash *= math.exp(term("borrow_spread", 0) * years)
        held = exposure * risky[t]
        value = held + cash * safe[t]
        books.fees.append(max(value, 0) * -math.expm1(-(term("fee", 0) + term("guarantee_fee", 0)) * years))
        value -= books.fees[-1]
        books.exposure.append(exposure)
        orders = [order * safe[t] for order in orders]
        if not is_due:
            guarantee *= math.exp(term("floor_rate") * years) if "floor_rate" in strategy else safe[t]
        if cap:
            variance = cap["decay"] * variance + (1 - cap["decay"]) * math.log(risky[t]) ** 2 * per_year
    return books
