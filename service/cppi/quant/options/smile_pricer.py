"""A model's implied volatilities at many quotes, again and again as its parameters change."""

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.options.black import implied_deviations, vegas
from cppi.quant.options.cleaning import Smiles
from cppi.quant.options.fourier import Panels
from cppi.quant.options.models import OptionModel, Parameters

# As a share of the forward. Below it a Fourier price is noise, so the model's volatility is given as at this price.
_SMALLEST_VALUE = 1e-12
_WEIGHTS_IN_BLOCK = 200_000
_WEIGHTS_HELD = 6_000_000


class SmilePricer:
    """The weights of the quadrature depend on the strikes alone, so they are made once, as far as memory allows."""

    def __init__(self, model: OptionModel, smiles: Smiles, panels: Panels) -> None:
        self._model, self._panels = model, panels
        self._strikes, self._root_years = smiles.moneyness, np.sqrt(smiles.years)
        self._deviations = smiles.volatilities * self._root_years
        expiries, nodes = smiles.expiries(), len(panels.arguments)
        self._years = smiles.years[[expiry.start for expiry in expiries], None]
        size = max(_WEIGHTS_IN_BLOCK // nodes, 1)
        self._blocks = [
            (number, slice(first, min(first + size, expiry.stop)))
            for number, expiry in enumerate(expiries)
            for first in range(expiry.start, expiry.stop, size)
        ]
        self._held = {
            block.start: panels.weights(self._strikes[block])
            for _, block in self._blocks
            if block.stop * nodes <= _WEIGHTS_HELD
        }
        self._expiries_at_once = size // 4 + 1
        unheld = max(len(smiles) * nodes - _WEIGHTS_HELD, 0)
        self.seconds = 1e-3 + 1e-9 * (1000 * len(expiries) * nodes + 3 * len(smiles) * nodes + 30 * unheld)
        """A rough cost of one call."""

    def volatilities(self, given: Parameters, free: list[str]) -> tuple[Floats, Floats]:
        """At each quote, and in columns their derivatives to the free parameters."""
        minima = self._expected_minima(given, free)
        bounds = np.minimum(self._strikes, 1.0)
        exact = bounds - minima[0]
        values = np.clip(exact, _SMALLEST_VALUE, bounds * (1 - 1e-9))
        self._deviations = implied_deviations(self._strikes, values, self._deviations)
        scales = (values == exact) / (vegas(self._strikes, self._deviations) * self._root_years)
        return self._deviations / self._root_years, -(minima[1:] * scales).T

    def _expected_minima(self, given: Parameters, free: list[str]) -> Floats:
        found, panels = np.empty((1 + len(free), len(self._strikes))), self._panels
        ready = range(0)
        for number, block in self._blocks:
            if number not in ready:
                ready = range(number, number + self._expiries_at_once)
                years = self._years[ready.start : ready.stop]
                terms = panels.terms(self._model.values_and_slopes(panels.arguments, years, given, free))
            weights = self._held.get(block.start)
            weights = panels.weights(self._strikes[block]) if weights is None else weights
            found[:, block] = terms[:, number - ready.start] @ weights.T
        return found
