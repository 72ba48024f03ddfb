"""The Monte Carlo engine: a pilot chooses the method, and a `Simulation` runs it."""

from dataclasses import replace
from functools import cached_property

from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.base import Budget, PricingEngine, Uncovered
from cppi.quant.engines.monte_carlo.control_variate import ControlVariate
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.engines.monte_carlo.pilot import MOST_TRIALS, PILOT_PATHS, choose_method
from cppi.quant.engines.monte_carlo.sampler import Sampler
from cppi.quant.engines.monte_carlo.simulation import FIRST_PATHS, Simulation
from cppi.quant.engines.result import EngineResult
from cppi.quant.work import Work


class MonteCarloEngine(PricingEngine):
    """Randomised quasi-Monte Carlo (L'Ecuyer and Lemieux 2002): the error is the spread of independent scrambles."""

    method = "monte-carlo"

    @classmethod
    def check_covers(cls, contract: Contract) -> None:
        if contract.continuous:
            raise Uncovered("continuous rebalancing")

    def seconds(self) -> float:
        paths = max(self.options.paths or FIRST_PATHS, self._sampler.layout.paths)
        return self._pilot_seconds + self._sampler.seconds_per_path(Measure()) * paths

    def plan(self, budget: Budget) -> Work[EngineResult]:
        options = self.options
        sampler, trial = choose_method(self._sampler, options.goal, options.paths)
        control = None
        if sampler.is_conditional and not options.paths:
            # Sobol points do little against a market's bursts, which is where a control is wanted.
            paths = (
                trial.relative_variance / options.goal**2 if trial.measure.state_tilt else trial.paths_for(options.goal)
            )
            seconds = min(paths * sampler.seconds_per_path(trial.measure), budget.core_seconds)
            control = ControlVariate.of(self.variants[0], options.goal, seconds)
        if control:
            sampler = replace(sampler, variants=[sampler.variants[0], control.contract, *sampler.variants[1:]])
        seconds = budget.core_seconds - self._pilot_seconds
        return Simulation(sampler, trial.measure, control, trial.mean or 1.0, self.accuracy, seconds)

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler.of(self.variants, self.options.seed)

    @property
    def _pilot_seconds(self) -> float:
        return self._sampler.seconds_per_path(Measure()) / len(self.variants) * PILOT_PATHS * MOST_TRIALS / 2
