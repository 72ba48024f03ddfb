"""A model's implied volatilities at many quotes, again and again as its parameters change."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from cppi.quant.base import Flags, Floats
from cppi.quant.options.black import implied_deviations, vegas
from cppi.quant.options.cleaning import Smiles
from cppi.quant.options.fourier import ORDER, Panels, adapted_panels, doubling_panels
from cppi.quant.options.models import OptionModel, Parameters

# As a share of the forward. Below it a Fourier price is noise, so the model's volatility is given as at this price.
_SMALLEST_VALUE = 1e-12
# Of a panel: its cautiously estimated error, and what it may add and yet be left out.
_TOLERANCE, _NEGLIGIBLE = 1e-9, 1e-13
_ROUGH_PANELS = 14
_WEIGHTS_IN_BLOCK, _WEIGHTS_HELD, _PANELS_AT_ONCE = 200_000, 5_000_000, 200


class _Block(NamedTuple):
    """Quotes of one expiry."""

    quotes: slice
    panels: Panels
    terms: slice
    """Where its expiry's terms lie among those of its batch."""
    weights: Floats | None


class _Batch(NamedTuple):
    """Expiries whose characteristic functions are evaluated together, each on its own panels."""

    panels: Panels
    years: Floats
    blocks: list[_Block]


class SmilePricer:
    """The weights of the quadrature depend on the strikes alone, so they are made once, as far as memory allows."""

    def __init__(self, model: OptionModel, smiles: Smiles, panels: Panels, needed: Flags) -> None:
        """`needed` says which of the panels each expiry uses."""
        self._model, self._panels, self._needed = model, panels, needed
        self._strikes, self._root_years = smiles.moneyness, np.sqrt(smiles.years)
        self._deviations = smiles.volatilities * self._root_years
        self._expiries, self._years = smiles.expiries(), np.unique(smiles.years)
        self._weights = 0
        batches = np.cumsum(needed.sum(axis=1)) // _PANELS_AT_ONCE
        self._batches = [self._batch(np.flatnonzero(batches == number).tolist()) for number in np.unique(batches)]
        unheld = max(self._weights - _WEIGHTS_HELD, 0)
        self.seconds = 1e-3 + 1e-9 * (700 * ORDER * int(needed.sum()) + 4 * self._weights + 30 * unheld)
        """A rough cost of one call."""

    @classmethod
    def rough(cls, model: OptionModel, smiles: Smiles) -> Self:
        """Accurate for most parameters, but unchecked."""
        return cls(
            model, smiles, doubling_panels(_ROUGH_PANELS), np.ones((len(smiles.expiries()), _ROUGH_PANELS), bool)
        )

    @classmethod
    def adapted(cls, model: OptionModel, smiles: Smiles, given: Parameters) -> Self:
        """Accurate for these parameters and those near them."""
        years = np.unique(smiles.years)[:, None]
        panels = adapted_panels(lambda u: model.exponent(u, years, given), _TOLERANCE, prices_only=True)
        needed = panels.sizes(np.exp(model.exponent(panels.arguments, years, given))) > _NEGLIGIBLE
        needed[:, panels.centres.argmin()] = True
        return cls(model, smiles, panels, needed)

    def is_accurate(self, given: Parameters) -> bool:
        """Whether the panels are fine enough for these parameters too, and reach far enough."""
        values = np.exp(self._model.exponent(self._panels.arguments, self._years[:, None], given))
        sizes = self._panels.sizes(values)
        left_out = max(sizes[~self._needed].max(initial=0), sizes[:, self._panels.centres.argmax()].max() / 100)
        return bool(self._panels.errors(values).max() <= 10 * _TOLERANCE and left_out <= 1000 * _NEGLIGIBLE)

    def volatilities(self, given: Parameters, free: list[str]) -> tuple[Floats, Floats]:
        """At each quote, and in columns their derivatives to the free parameters."""
        minima = self._expected_minima(given, free)
        bounds = np.minimum(self._strikes, 1.0)
        exact = bounds - minima[0]
        values = np.clip(exact, _SMALLEST_VALUE, bounds * (1 - 1e-9))
        self._deviations = implied_deviations(self._strikes, values, self._deviations)
        scales = (values == exact) / (vegas(self._strikes, self._deviations) * self._root_years)
        return self._deviations / self._root_years, -(minima[1:] * scales).T

    def _batch(self, expiries: list[int]) -> _Batch:
        rows, columns = np.nonzero(self._needed[expiries])
        edges = (2 * ORDER * np.searchsorted(rows, np.arange(len(expiries) + 1))).tolist()
        spans = zip(expiries, map(slice, edges, edges[1:]), strict=True)
        blocks = [block for expiry, terms in spans for block in self._blocks(expiry, terms)]
        return _Batch(self._panels.take(columns), np.repeat(self._years[expiries][rows], ORDER), blocks)

    def _blocks(self, expiry: int, terms: slice) -> Iterator[_Block]:
        panels, whole = self._panels.take(np.flatnonzero(self._needed[expiry])), self._expiries[expiry]
        nodes = ORDER * len(panels.centres)
        size = max(_WEIGHTS_IN_BLOCK // nodes, 1)
        for first in range(whole.start, whole.stop, size):
            quotes = slice(first, min(first + size, whole.stop))
            self._weights += nodes * (quotes.stop - first)
            held = self._weights <= _WEIGHTS_HELD
            yield _Block(quotes, panels, terms, panels.weights(self._strikes[quotes]) if held else None)

    def _expected_minima(self, given: Parameters, free: list[str]) -> Floats:
        found = np.empty((len(self._strikes), 1 + len(free)))
        for panels, years, blocks in self._batches:
            terms = panels.terms(self._model.values_and_slopes(panels.arguments, years, given, free))
            for block in blocks:
                weights = block.panels.weights(self._strikes[block.quotes]) if block.weights is None else block.weights
                found[block.quotes] = weights @ terms[:, block.terms].T
        return found.T
