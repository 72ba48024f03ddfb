"""The posterior of stochastic volatility, for losses of mean 0 and variance 1.

The grid filter integrates the volatilities out, so the chains move in four dimensions and not in hundreds.
"""

import math
from dataclasses import dataclass

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.models.volatility.metropolis import Proposal, draw_chains
from cppi.quant.models.volatility.newton import Box, best_maximum, derivatives, laplace_covariance, local_maximum
from cppi.quant.models.volatility.sv_filter import SvParameters, run_filter

# Kim, Shephard and Chib's (1998) priors: (phi + 1)/2 is beta, and tau² inverse gamma. Those of mu and v are normal.
PHI_PRIOR = (20.0, 1.5)
TAU_PRIOR = (2.5, 0.025)
MU_DEVIATION, V_DEVIATION = 1.0, 5.0
# The priors are cut off here, which keeps the grid small and costs them a mass of 3e-5.
_SUPPORT = Box(np.array([-10, -60, -2, math.log(1e-3)]), np.array([10, 60, math.atanh(0.9999), math.log(5)]), 1e-4)
_STARTS = ((0.96, 0.2), (0.6, 0.5))


@dataclass(frozen=True)
class Posterior:
    """In the coordinates mu, a score for v, artanh phi and ln tau, in which it is close to normal.

    As phi nears 1 the data say ever less about v. The score divides v's distance from `v_centre` by the error that
    phi and tau imply, which straightens that funnel.
    """

    losses: Floats
    v_centre: float = 0.0

    def parameters(self, point: Floats) -> SvParameters:
        mu, score, slope, log_tau = point.tolist()
        phi, tau = math.tanh(slope), math.exp(log_tau)
        return SvParameters(mu, self.v_centre + score * self.v_error(phi, tau), phi, tau)

    def v_error(self, phi: float, tau: float) -> float:
        count = len(self.losses)
        return math.sqrt(2 / count + tau**2 / (1 - phi**2 + (count - 1) * (1 - phi) ** 2))

    def log_density(self, point: Floats) -> float:
        """Up to a constant, with the Jacobian of the coordinates."""
        if (point < _SUPPORT.lower - 0.1).any() or (point > _SUPPORT.upper + 0.1).any():
            return -math.inf
        mu, v, phi, tau = parameters = self.parameters(point)
        if abs(v) > 10 * V_DEVIATION:
            return -math.inf
        return (
            run_filter(self.losses, parameters).log_likelihood
            - (mu / MU_DEVIATION) ** 2 / 2
            - (v / V_DEVIATION) ** 2 / 2
            + math.log(self.v_error(phi, tau))
            + PHI_PRIOR[0] * math.log1p(phi)
            + PHI_PRIOR[1] * math.log1p(-phi)
            - 2 * TAU_PRIOR[0] * math.log(tau)
            - TAU_PRIOR[1] / tau**2
        )


def sample_posterior(losses: Floats) -> Floats | None:
    """Draws of mu, v, phi and tau, of shape (chains, draws, 4); None if the posterior's mode cannot be found."""
    rough = Posterior(losses)
    starts = (np.array([0, 0, math.atanh(phi), math.log(tau)]) for phi, tau in _STARTS)
    peak = best_maximum(local_maximum(rough.log_density, start, _SUPPORT) for start in starts)
    if peak is None:
        return None
    posterior, centre = Posterior(losses, rough.parameters(peak.point).v), peak.point * [1, 0, 1, 1]
    hessian = derivatives(posterior.log_density, centre, posterior.log_density(centre), spacing=0.01)[1]
    chains = draw_chains(posterior.log_density, Proposal.around(centre, laplace_covariance(hessian)))
    return np.array([[posterior.parameters(point) for point in chain] for chain in chains])
