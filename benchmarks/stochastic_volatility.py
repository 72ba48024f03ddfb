"""Effective draws of phi per second on 700 weekly returns, against JAGS with the same model and priors.

Run with `python -m benchmarks.stochastic_volatility`. JAGS is of the same family as the WinBUGS of Xing et al.
"""

import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from benchmarks.report import best_seconds, figure, heading
from cppi.quant.base import Floats
from cppi.quant.models.presets import model_of
from cppi.quant.models.volatility import sv_posterior
from cppi.quant.models.volatility.convergence import PosteriorSummary, summarise
from cppi.quant.models.volatility.metropolis import CHAINS
from cppi.quant.models.volatility.zero_returns import standardise
from cppi.quant.series.periods import Sample, resample
from cppi.store.examples import example_series

Outcome = TypeVar("Outcome")

WEEKS = 700
JAGS_ADAPTATION, JAGS_DRAWS = 500, 6000
JAGS_MODEL = f"""
model {{
  mu ~ dnorm(0, {sv_posterior.MU_DEVIATION**-2})
  v ~ dnorm(0, {sv_posterior.V_DEVIATION**-2})
  share ~ dbeta{sv_posterior.PHI_PRIOR}
  phi <- 2 * share - 1
  precision ~ dgamma{sv_posterior.TAU_PRIOR}
  h[1] ~ dnorm(v, precision * (1 - phi * phi))
  for (t in 2:length(x)) {{ h[t] ~ dnorm(v + phi * (h[t - 1] - v), precision) }}
  for (t in 1:length(x)) {{ x[t] ~ dnorm(mu, exp(-h[t])) }}
}}
"""


def with_cpu_seconds(work: Callable[[], Outcome]) -> tuple[Outcome, float]:
    """Counts every thread and child process, so that running chains side by side earns nothing."""

    def used() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    return work(), used() - before


def phi_by_jags(losses: Floats) -> PosteriorSummary:
    """Its chains start at typical values, which spares them most of a burn-in."""
    script = ['model in "model.bug"', 'data in "data.R"', f"compile, nchains({CHAINS})"]
    files = {"model.bug": JAGS_MODEL, "data.R": f"x <- c({', '.join(map(str, losses.tolist()))})\n"}
    for chain in range(1, CHAINS + 1):
        files[f"start{chain}.R"] = (
            f'share <- 0.975\nprecision <- 25\n".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
        )
        script.append(f'parameters in "start{chain}.R", chain({chain})')
    script += ["initialize", f"adapt {JAGS_ADAPTATION}", "monitor phi", f"update {JAGS_DRAWS}", "coda *", "exit\n"]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (files | {"script": "\n".join(script)}).items():
            Path(folder, name).write_text(text)
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True, timeout=900)
        return summarise(np.array([np.loadtxt(path)[:, 1] for path in sorted(Path(folder).glob("CODAchain*.txt"))]))


def main() -> None:
    model = model_of("sv-evt")
    losses = model.sample(resample(example_series("example-sp500").history(), "weekly")).losses[-WEEKS:]
    heading(f"Stochastic volatility on {WEEKS} weekly returns of the S&P 500")
    figure("sv-evt-ml, one fit", best_seconds(partial(model_of("sv-evt-ml").fit, Sample(losses)), 2), "s")
    figure("sv-evt, one fit", best_seconds(partial(model.fit, Sample(losses)), 1), "s", at_most=4)
    fit, seconds = with_cpu_seconds(partial(model.fit, Sample(losses)))
    longer = with_cpu_seconds(partial(model.fit, Sample(np.tile(losses, 4))))[1]
    figure("CPU time for a series 4 times as long", longer / seconds, "×", at_most=5)
    ours = PosteriorSummary(**fit.parameters()["posterior"]["phi"])
    figure("Effective draws of phi per CPU second", ours.ess / seconds)
    if shutil.which("jags") is None:
        print("JAGS is not installed (Debian's package is `jags`), so there is no comparison.")
        return
    peer, peer_seconds = with_cpu_seconds(partial(phi_by_jags, standardise(losses).losses))
    figure(f"The same for JAGS, whose ESS is {peer.ess:.0f}", peer.ess / peer_seconds)
    figure("Ratio", ours.ess / seconds / (peer.ess / peer_seconds), "×", at_least=20)
    error = np.hypot(ours.sd / ours.ess**0.5, peer.sd / peer.ess**0.5)
    label = f"Means of phi, {ours.mean:.4f} and {peer.mean:.4f}: standard errors apart"
    figure(label, abs(ours.mean - peer.mean) / error, at_most=3)


if __name__ == "__main__":
    main()
