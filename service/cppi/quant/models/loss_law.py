"""The law of one period's simple loss, given that period's sigma."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.models.base import Law
from cppi.quant.series.observations import Compounding

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
# Panels that double in width serve a normal tail and a power law alike.
_PANEL_EDGES = 0.02 * (2.0 ** np.arange(44) - 1)
_DEPTHS, _DEPTH_WEIGHTS = np.polynomial.laguerre.laggauss(24)
# The quadrature holds a row of nodes for each sigma, and a long sample's own quantiles make long rows.
_CELLS_AT_ONCE = 100_000


@dataclass(frozen=True)
class LossLaw:
    """Every loss here is simple, a fraction of the asset's price, and at most 1."""

    mu: float
    tail: Law
    compounding: Compounding

    def loss(self, sigma: Any, z: Any) -> Any:
        modelled = self.mu + sigma * z
        return -np.expm1(-np.maximum(modelled, -200.0)) if self.compounding == "log" else np.minimum(modelled, 1.0)

    def residual(self, sigma: Any, loss: Any) -> Any:
        """The z at which this loss, below 1, occurs."""
        return ((-np.log1p(-loss) if self.compounding == "log" else loss) - self.mu) / sigma

    def quantile(self, sigma: Any, probability: float) -> Any:
        """The loss exceeded with this probability, for one sigma or an array of them."""
        return self.loss(sigma, self.tail.quantile(np.array([probability]))[0])

    def exceedance(self, sigma: float, loss: float) -> float:
        """The probability of a greater loss."""
        if loss >= 1:
            return 0.0
        return float(self.tail.survival(np.array([self.residual(sigma, loss)]))[0])

    def mean_excess(self, sigma: float, loss: float) -> float:
        """E[(x − loss)⁺]."""
        return 0.0 if loss >= 1 else float(self._beyond(np.array([sigma]), self.residual(sigma, loss))[0])

    def shortfall(self, sigmas: Floats, probability: float) -> Floats:
        """The mean of the worst losses, which together have this probability, for each sigma."""
        z = float(self.tail.quantile(np.array([probability]))[0])
        return np.minimum(self.loss(sigmas, z) + self._beyond(sigmas, z) / probability, 1.0)

    def quantile_bounds(self, sigma: float, probability: float) -> tuple[float, float] | None:
        """A 90% interval for `quantile`, from the tail's estimation error alone."""
        plausible = self.tail.plausible(np.array([probability]))
        return None if plausible is None else plausible.bounds(self.loss(sigma, plausible.quantiles[:, 0]))

    def shortfall_bounds(self, sigma: float, probability: float) -> tuple[float, float] | None:
        """A 90% interval for `shortfall`, from the tail's estimation error alone."""
        plausible = self.tail.plausible(probability * np.exp(-_DEPTHS))
        if plausible is None or probability >= 1 or self.tail.plausible(np.array([probability])) is None:
            return None
        return plausible.bounds(self.loss(sigma, plausible.quantiles) @ _DEPTH_WEIGHTS)

    def _beyond(self, sigmas: Floats, z: float) -> Floats:
        """The integral of the survival function over losses above the one at z."""
        if self.compounding == "log":
            nodes, masses = self._survival_masses(z, z + 40 / sigmas.min())
            rows = max(_CELLS_AT_ONCE // len(nodes), 1)
            batches = (np.outer(sigmas[at : at + rows], nodes) for at in range(0, len(sigmas), rows))
            return sigmas * np.concatenate([np.exp(-np.maximum(self.mu + batch, -200.0)) @ masses for batch in batches])
        return np.array([sigma * self._survival_masses(z, (1 - self.mu) / sigma)[1].sum() for sigma in sigmas])

    def _survival_masses(self, low: float, high: float) -> tuple[Floats, Floats]:
        """Quadrature nodes in z, and their weights times the survival function."""
        # Panels fan out from the law's centre too, when the integral starts far below it.
        fans = (low + _PANEL_EDGES,) if low > 0 else (-_PANEL_EDGES, _PANEL_EDGES)
        inner = np.concatenate((*fans, self.tail.kinks()))
        edges = np.concatenate(([low], np.sort(inner[(inner > low) & (inner < high)]), [max(high, low)]))
        widths = (edges[1:] - edges[:-1])[:, None]
        nodes = (edges[:-1, None] + widths * _NODES).ravel()
        return nodes, (widths * _WEIGHTS).ravel() * self.tail.survival(nodes)
