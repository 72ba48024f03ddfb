"""Chooses a contract's sampling law from a few small trial runs, whose paths are then thrown away."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from cppi.quant.base import Floats
from cppi.quant.engines.closed_form.formulas import opening_exposure
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.engines.monte_carlo.sampler import Sampler
from cppi.quant.markets.fitted import FittedProcess
from cppi.quant.strategies.step import ON_CUSHION

PILOT_PATHS = 1024
MOST_TRIALS = 24
_COMMON = 0.1
_FEW_JUMPS = 0.1
_MOST_MOVES = 5
_LARGEST_TILT = 30.0
_WIDEST = 1.15


@dataclass(frozen=True)
class Trial:
    measure: Measure
    mean: float
    effective_paths: float
    """(Σy)²/Σy²: how many paths carry the estimate."""
    hit_share: float
    pull: float
    outline: Floats | None = None
    shares: Floats | None = None
    """Each path's part in the estimate."""


class _Trials:
    def __init__(self, sampler: Sampler) -> None:
        self._sampler, self._count = sampler.narrowed(PILOT_PATHS), 0

    def run(self, measure: Measure) -> Trial:
        self._count += 1
        indices = range(PILOT_PATHS // self._sampler.layout.paths)
        blocks = [self._sampler.block(measure, self._count, index, pilot=True) for index in indices]
        target = np.concatenate([block.target for block in blocks])
        if not 0 < target.max() < np.inf:
            return Trial(measure, 0.0, 0.0, 0.0, measure.tilt)
        scaled = target / target.max()
        pull = np.average([block.pull for block in blocks], weights=scaled.reshape(len(blocks), -1).sum(axis=1))
        effective = scaled.sum() ** 2 / np.square(scaled).sum()
        outline = np.concatenate([block.outline for block in blocks], axis=1)
        hits, shares = float(np.mean(target > 0)), scaled / scaled.sum()
        return Trial(measure, float(target.mean()), float(effective), hits, float(pull), outline, shares)

    def follow(self, trial: Trial) -> Trial:
        """Move the tilt to where the payments are, until it settles."""
        for _ in range(_MOST_MOVES):
            crash_part = trial.measure.crash * float(np.sqrt(self._sampler.layout.shares).mean())
            tilt = float(np.clip(trial.pull + crash_part, -_LARGEST_TILT, _LARGEST_TILT))
            moved = replace(trial.measure, tilt=tilt)
            # A move within the pull's own noise is not worth another trial.
            if trial.mean == 0 or self._count >= MOST_TRIALS or abs(tilt - trial.measure.tilt) < 0.25:
                return replace(trial, measure=moved) if trial.effective_paths > 50 else trial
            after = self.run(moved)
            if after.effective_paths < trial.effective_paths / 2 and after.mean < 2 * trial.mean:
                break
            trial = after
        return trial


def choose_measure(sampler: Sampler) -> Trial:
    trials = _Trials(sampler)
    plain = trials.run(Measure())
    tilted = trials.follow(plain)
    # A run could end without the jumps that matter, and with an error that shows no sign of them.
    hidden_jumps = 0 < sampler.layout.expected_jumps < _FEW_JUMPS
    if hidden_jumps and (sampler.conditional or plain.hit_share >= _COMMON):
        return trials.run(replace(tilted.measure, extra_jump=1.5))
    # Where every path pays the same, weights could only add noise.
    if math.isclose(plain.effective_paths, PILOT_PATHS):
        return plain
    if sampler.conditional:
        return tilted
    if plain.hit_share >= _COMMON:
        return _bent(tilted)
    for tilt in (-3.0, -6.0, -12.0):
        if tilted.mean == 0:
            tilted = trials.follow(trials.run(Measure(tilt)))
    eventful = [trials.run(measure) for measure in _event_measures(sampler)]
    rivals = [trials.follow(_best(eventful))] if eventful else []
    return _best(rivals if hidden_jumps else [tilted, *rivals])


def _bent(trial: Trial) -> Trial:
    """Give the outline's other normals the means and the spread that they have where the payments are."""
    if trial.outline is None or trial.shares is None or len(trial.outline) < 2 or trial.effective_paths < 100:
        return trial
    normals, noise = trial.outline[1:], 1 / trial.effective_paths
    means = (normals * trial.shares).sum(axis=1)
    variance = float((np.square(normals - means[:, None]) * trial.shares).sum(axis=1).mean())
    # What the trial's own noise could explain is left out.
    bends = np.clip(means * means**2 / (means**2 + 2 * noise), -1.0, 1.0)
    spread = min(variance**0.5, _WIDEST) if variance > 1 + 2 * (2 * noise / len(normals)) ** 0.5 else 1.0
    return replace(trial, measure=replace(trial.measure, bends=tuple(bends.tolist()), spread=spread))


def _best(trials: list[Trial]) -> Trial:
    """A law that misses where most of the value lies can look steady, so it must also find about as much as any."""
    most = max((trial.mean for trial in trials if trial.effective_paths >= 3), default=0.0)
    return max((trial for trial in trials if trial.mean >= most / 3), key=lambda trial: trial.effective_paths)


def _event_measures(sampler: Sampler) -> list[Measure]:
    score = _breach_score(sampler)
    if sampler.layout.expected_jumps:
        return [Measure(crash=score if score < 6 else 0.0, extra_jump=shift) for shift in (0.5, 2.0, 3.5)]
    return [Measure(crash=crash) for crash in (score, 0.8 * score, score + 1)] if score else []


def _breach_score(sampler: Sampler) -> float:
    """How far down one step's score must be to take the whole cushion; 0 if no loss can."""
    contract = sampler.variants[0]
    leverage = opening_exposure(contract) / contract.cushion if contract.cushion > 0 else 0.0
    if contract.terms.rule == ON_CUSHION:
        leverage = min(float(contract.known_signals.max()), contract.terms.max_multiplier)
    if leverage <= 1:
        return 0.0
    market = contract.market
    if isinstance(market, FittedProcess):
        return float(np.clip(-ndtri(market.fit.law.exceedance(max(market.sigma, 1e-12), 1 / leverage)), 1.0, 7.0))
    deviation = max(float(market.variances(contract.years).max()) ** 0.5, 1e-12)
    return float(np.clip(-np.log1p(-1 / leverage) / deviation - deviation / 2, 1.0, 33.0))
