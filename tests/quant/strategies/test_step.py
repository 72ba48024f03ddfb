"""The compiled step against its plain twin, and identities."""

import math
import random
from dataclasses import dataclass

import numpy as np
import pytest
from pydantic import TypeAdapter

from cppi.quant.strategies.simulation import Ledger, run_strategy
from cppi.quant.strategies.step import ON_CUSHION, ON_VALUE, UNTIL_BREACH, WHILE_CUSHIONED, Position, Terms, decide
from cppi.quant.strategies.strategy import Cppi, Strategy
from tests.support.plain_step import plain_step, random_strategy

STRATEGY = TypeAdapter(Strategy)
PATHS, PER_YEAR = 9, 6


@dataclass
class Mix:
    """A random strategy on a value of 100, under rates that differ by path and date."""

    seed: int

    def __post_init__(self):
        draw, generator = random.Random(self.seed), np.random.default_rng(self.seed)
        steps = draw.randint(3, 20)
        years = generator.uniform(0.09, 0.25, steps)
        self.times = times = np.append(0, np.cumsum(years))
        self.fields = random_strategy(draw, float(times[-1]))
        self.signals = np.full((steps, 1), float(self.fields.get("multiplier", self.fields.get("weight", 1))))
        if self.fields["type"] == "stop-loss" and draw.random() < 0.5:
            self.fields["type"], self.signals = "valis", generator.uniform(0, 1, (steps, PATHS))
        strategy, due = STRATEGY.validate_python(self.fields), "protect" in self.fields
        self.rides, self.held = draw.random() < 0.3, draw.uniform(0, 100)
        self.risky = np.exp(generator.normal(0, draw.choice([0.04, 0.3]), (steps, PATHS)))
        self.rates = np.vstack((np.full(PATHS, 0.03), generator.normal(0.03, 0.01, (steps, PATHS))))
        bond = np.exp(-self.rates * (times[-1] - times)[:, None])
        cash = np.exp(np.vstack((np.zeros(PATHS), np.cumsum(self.rates[:-1] * years[:, None], axis=0))))
        self.safe = safe = bond / bond[0] if due else cash
        schedule = strategy.schedule(times, -0.03 * times, per_year=PER_YEAR, floor_is_due=due, rides=self.rides)
        if strategy.has_events and strategy.floor_rate is None:
            later = [
                schedule.coupons[t + 1 :] @ np.exp(-np.outer(times[t + 1 :] - times[t], self.rates[t]))
                for t in range(steps + 1)
            ]
            schedule = schedule._replace(discounts=bond if due else schedule.discounts, coupons_to_come=np.array(later))
        floor = 100 * (
            strategy.protect * math.exp(-self.fields.get("floor_rate", 0.03) * times[-1]) if due else strategy.floor
        )
        self.terms, self.growth = strategy.terms(floor + schedule.coupon_reserve), self.risky * safe[:-1] / safe[1:]
        self.inputs = (
            self.terms,
            Position(100.0, self.held, 100.0, 95.0),
            years,
            self.growth,
            safe,
            self.signals,
            schedule,
        )
        self.run = run_strategy(*self.inputs, Ledger._fields)

    def twin(self, path):
        def bond_price(t, u):
            return math.exp(-self.rates[t, path] * (self.times[u] - self.times[t]))

        safe, signals = (
            self.safe[1:, path] / self.safe[:-1, path],
            self.signals[:, path % self.signals.shape[1]].tolist(),
        )
        start = {"held": self.held, "promise": 95.0, "rides": self.rides, "signals": signals}
        return plain_step(self.fields, self.times, self.risky[:, path], safe, bond_price, per_year=PER_YEAR, **start)


def test_the_compiled_step_equals_its_twin():
    for seed in range(400):
        mix = Mix(seed)
        run, ledger, safe = mix.run, mix.run.ledger, mix.safe
        floors = ledger.floors * safe
        floors[mix.rides :] = np.maximum(floors, mix.terms.ratchet * ledger.peaks)[mix.rides :]
        found = {
            "value": (run.surpluses + ledger.floors) * safe,
            "floor": floors,
            "promise": ledger.guarantees,
            "cash_flow": ledger.flows,
            "exposure": run.exposures * safe[:-1],
            "fees": ledger.fees * safe[1:],
        }
        for path in (0, PATHS - 1):
            books = mix.twin(path)
            for name, matrix in found.items():
                assert np.allclose(matrix[:, path], getattr(books, name), 1e-9, 1e-9), (seed, name, mix.fields)
            assert run.locked[path] == books.locked, seed


def test_money_is_conserved():
    """Discounted, final value + payouts + fees + costs − contributions = initial value + gains, whose mean is 0."""
    for seed in range(200):
        mix = Mix(seed)
        run, ledger = mix.run, mix.run.ledger
        spent = ledger.fees.sum(axis=0) + ledger.costs.sum(axis=0) - (ledger.flows / mix.safe).sum(axis=0)
        gains = (run.exposures * (mix.growth - 1)).sum(axis=0)
        assert np.allclose(run.final_floor + run.surpluses[-1] + spent, 100 + gains, 1e-10), seed


def test_keeping_a_ledger_changes_nothing():
    for seed in range(100):
        mix = Mix(seed)
        bare = run_strategy(*mix.inputs)
        assert all(np.array_equal(kept, plain) for kept, plain in zip(mix.run[:-1], bare[:-1], strict=True)), seed
        assert not any(len(matrix) for matrix in bare.ledger)


def test_todays_decision_is_the_first_step():
    for seed in range(200):
        mix = Mix(seed)
        if not (mix.rides or mix.terms.ratchet or len(mix.inputs[-1].coupons)):
            exposure = decide(mix.terms, mix.signals[0, 0], np.array([100 - mix.terms.floor]), mix.held)[1]
            assert exposure[0] == mix.run.exposures[0, 0], seed


def test_coupons_leave_a_tiny_cushion_its_digits():
    """Each halving of the asset takes nine tenths of the cushion at a multiplier of 1.8."""
    flows = [{"type": "coupon", "amount": 0.001, "per_year": 1}]
    strategy, times = Cppi(multiplier=1.8, floor_rate=0.03, cash_flows=flows), np.arange(31.0)
    schedule = strategy.schedule(times, -0.03 * times, per_year=1, floor_is_due=True)
    paths = np.full((30, 1), 0.5), np.exp(0.03 * times)[:, None], np.full((30, 1), 1.8)
    run = run_strategy(strategy.terms(0.5), Position(1.0), np.ones(30), *paths, schedule)
    assert run.surpluses[-1, 0] == pytest.approx(0.5e-30, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("rule", "exposure"), [(ON_CUSHION, 0.1), (WHILE_CUSHIONED, 0.12), (UNTIL_BREACH, 0.12), (ON_VALUE, 0.12)]
)
def test_the_band_holds_back_no_sale_of_a_cppi_whose_cushion_is_gone(rule, exposure):
    terms = Terms(rule, floor=1.0, band=0.05, min_exposure=0.1)
    assert decide(terms, 0.1, np.zeros(1), 0.12)[1][0] == exposure


@pytest.mark.parametrize(("loss", "sign"), [(0.2499, 1), (0.25, 0), (0.2501, -1)])
def test_the_floor_breaks_at_a_loss_of_one_over_the_multiplier(loss, sign):
    terms, growth = Terms(ON_CUSHION, floor=0.75), np.array([[1 - loss]])
    run = run_strategy(terms, Position(1.0), np.ones(1), growth, np.ones((2, 1)), np.full((1, 1), 4.0))
    assert np.sign(run.surpluses[1, 0]) == sign
