"""Chooses a contract's sampling law by the cross-entropy method (Rubinstein and Kroese 2004).

A few small trial runs decide it, and their paths are then thrown away. `benchmarks/pilot.py` shows what each part of
the law gains.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cppi.quant.base import Floats
from cppi.quant.engines.monte_carlo.importance_sampling import Measure
from cppi.quant.engines.monte_carlo.sampler import Sampler
from cppi.quant.engines.monte_carlo.state_tilting import StateTilt

PILOT_PATHS = 1024
MOST_TRIALS = 24
# A payment on this share of the paths is common: shaping the whole path then helps, and forcing an event does not.
_COMMON_SHARE = 0.1
# With fewer jumps than this expected on a path, a run can miss the ones that carry the value.
_FEW_JUMPS = 0.1
# Cross-entropy updates of the tilt. One that moves it by less than its own noise is not worth another trial.
_MOST_UPDATES, _SETTLED_MOVE = 5, 0.25
# Beyond this a likelihood ratio leaves the range of floats.
_LARGEST_TILT = 30.0
# Tried in turn until some path pays.
_SEARCH_TILTS = (-3.0, -6.0, -12.0)
# Effective paths: below the first a trial's mean is no evidence, below the second its tilt, below the third its shifts.
_PATHS_FOR_MEAN, _PATHS_FOR_TILT, _PATHS_FOR_SHIFTS = 3, 50, 100
# Weights multiply over some fifteen widened normals, so more spread than this costs more than it gains.
_WIDEST = 1.15
# How far down a forced jump's score is moved: when it only must not be missed, and the rivals for a rare payment.
_USUAL_JUMP_SHIFT, _JUMP_SHIFTS = 1.5, (0.5, 2.0, 3.5)
# Among jumps, a diffusive crash of more deviations than this adds nothing to the value.
_DEEPEST_CRASH_AMONG_JUMPS = 6
# The conditional estimator costs more and gains less from Sobol points, so it must cut the variance by this much.
_CONDITIONAL_GAIN = 2.0
# Sobol points typically divide the variance by this, and a run of fewer paths than this is not worth shortening.
_SOBOL_GAIN, _SHORT_RUN = 8.0, 2**14


@dataclass(frozen=True)
class Trial:
    measure: Measure
    mean: float
    effective_paths: float
    """(Σy)²/Σy²: how many paths carry the estimate."""
    hit_share: float
    suggested_tilt: float
    bridge_normals: Floats | None = None
    shares: Floats | None = None
    """Each path's part in the estimate."""

    @property
    def relative_variance(self) -> float:
        """Of one path."""
        return PILOT_PATHS / self.effective_paths - 1 if self.effective_paths else math.inf

    def paths_for(self, tolerance: float) -> float:
        return self.relative_variance / tolerance**2 / _SOBOL_GAIN


class _Trials:
    def __init__(self, sampler: Sampler, count: int = 0) -> None:
        self._sampler, self._count = sampler.narrowed(PILOT_PATHS), count

    def run(self, measure: Measure) -> Trial:
        self._count += 1
        indices = range(PILOT_PATHS // self._sampler.layout.paths)
        blocks = [self._sampler.block(measure, self._count, index, count=1, pilot=True) for index in indices]
        signed = np.concatenate([block.figures[0, self._sampler.target] for block in blocks])
        target = np.abs(signed)
        if not 0 < target.max() < np.inf:
            return Trial(measure, 0.0, 0.0, 0.0, measure.tilt)
        scaled = target / target.max()
        suggested_tilt = np.average(
            [block.suggested_tilt for block in blocks], weights=scaled.reshape(len(blocks), -1).sum(axis=1)
        )
        effective = (signed / target.max()).sum() ** 2 / np.square(scaled).sum()
        bridge_normals = np.concatenate([block.bridge_normals for block in blocks], axis=1)
        hits, shares = float(np.mean([block.hit_share for block in blocks])), scaled / scaled.sum()
        return Trial(
            measure,
            max(float(signed.mean()), 0.0),
            float(effective),
            hits,
            float(suggested_tilt),
            bridge_normals,
            shares,
        )

    def update_tilt(self, trial: Trial) -> Trial:
        """Move the tilt to where the payments are, until it settles."""
        for _ in range(_MOST_UPDATES):
            crash_part = trial.measure.crash * float(
                np.sqrt(trial.measure.crash_steps * self._sampler.layout.shares).mean()
            )
            tilt = float(np.clip(trial.suggested_tilt + crash_part, -_LARGEST_TILT, _LARGEST_TILT))
            moved = replace(trial.measure, tilt=tilt)
            if trial.mean == 0 or self._count >= MOST_TRIALS or abs(tilt - trial.measure.tilt) < _SETTLED_MOVE:
                return replace(trial, measure=moved) if trial.effective_paths > _PATHS_FOR_TILT else trial
            after = self.run(moved)
            # A move that makes the estimate less steady is kept only if it finds much that was being missed.
            if after.effective_paths < trial.effective_paths / 2 and after.mean < 2 * trial.mean:
                break
            trial = after
        return trial


def choose_method(sampler: Sampler, tolerance: float, paths: int | None) -> tuple[Sampler, Trial]:
    """The estimator, and the sampling law with what its trial showed."""
    trial = choose_measure(sampler)
    if sampler.is_conditional or not sampler.can_be_conditional:
        return sampler, trial
    has_state = sampler.variants[0].market.state_chain is not None
    if not has_state and (paths or trial.paths_for(tolerance)) <= _SHORT_RUN:
        return sampler, trial
    # The law that finds the payments also finds what the puts leave of them, so it is kept but for its tilt.
    conditional = replace(sampler, is_conditional=True)
    trials = _Trials(conditional, MOST_TRIALS // 2)
    state_tilt = trial.measure.state_tilt or StateTilt.of(sampler.variants[0])
    rival = trials.run(replace(trial.measure, shifts=(), spread=1.0, state_tilt=state_tilt))
    rival = trials.update_tilt(rival) if trial.hit_share >= _COMMON_SHARE else rival
    finds_more = rival.mean > trial.mean * (
        1 + 3 * ((trial.relative_variance + rival.relative_variance) / PILOT_PATHS) ** 0.5
    )
    steadier = _CONDITIONAL_GAIN * rival.relative_variance < trial.relative_variance and rival.mean > trial.mean / 3
    return (conditional, rival) if steadier or finds_more or trial.mean == 0 else (sampler, trial)


def choose_measure(sampler: Sampler) -> Trial:
    trials = _Trials(sampler)
    plain = trials.run(Measure(state_tilt=StateTilt.of(sampler.variants[0]) if sampler.conditional else None))
    # Where a few paths carry the value, a market's bursts are the likely cause.
    if not sampler.conditional and plain.effective_paths < _COMMON_SHARE * PILOT_PATHS:
        state_tilt = StateTilt.of(sampler.variants[0])
        plain = trials.run(Measure(state_tilt=state_tilt)) if state_tilt else plain
    tilted = trials.update_tilt(plain)
    # A run could end without the jumps that matter, and with an error that shows no sign of them.
    hidden_jumps = 0 < sampler.layout.expected_jumps < _FEW_JUMPS
    if hidden_jumps and (sampler.conditional or plain.hit_share >= _COMMON_SHARE):
        return trials.run(replace(tilted.measure, extra_jump=_USUAL_JUMP_SHIFT))
    # Where every path pays the same, weights could only add noise.
    if math.isclose(plain.effective_paths, PILOT_PATHS):
        return plain
    if sampler.conditional:
        return tilted
    if plain.hit_share >= _COMMON_SHARE:
        return _with_shifts(tilted)
    for tilt in _SEARCH_TILTS:
        if tilted.mean == 0:
            tilted = trials.update_tilt(trials.run(replace(plain.measure, tilt=tilt)))
    forced = [trials.run(replace(measure, state_tilt=plain.measure.state_tilt)) for measure in _event_measures(sampler)]
    rivals = [trials.update_tilt(_best(forced))] if forced else []
    return _best(rivals if hidden_jumps else [tilted, *rivals])


def _with_shifts(trial: Trial) -> Trial:
    """Give the bridge's other normals the means and the spread that they have where the payments are."""
    if (
        trial.bridge_normals is None
        or trial.shares is None
        or len(trial.bridge_normals) < 2
        or trial.effective_paths < _PATHS_FOR_SHIFTS
    ):
        return trial
    normals, noise = trial.bridge_normals[1:], 1 / trial.effective_paths
    means = (normals * trial.shares).sum(axis=1)
    variance = float((np.square(normals - means[:, None]) * trial.shares).sum(axis=1).mean())
    # What the trial's own noise could explain is left out.
    shifts = np.clip(means * means**2 / (means**2 + 2 * noise), -1.0, 1.0)
    spread = min(variance**0.5, _WIDEST) if variance > 1 + 2 * (2 * noise / len(normals)) ** 0.5 else 1.0
    return replace(trial, measure=replace(trial.measure, shifts=tuple(shifts.tolist()), spread=spread))


def _best(trials: list[Trial]) -> Trial:
    """A law that misses where most of the value lies can look steady, so it must also find about as much as any."""
    most = max((trial.mean for trial in trials if trial.effective_paths >= _PATHS_FOR_MEAN), default=0.0)
    return max((trial for trial in trials if trial.mean >= most / 3), key=lambda trial: trial.effective_paths)


def _event_measures(sampler: Sampler) -> list[Measure]:
    contract = sampler.variants[0]
    # A lagged order leaves the exposure as it was for so many periods, over which the fall may be spread.
    length = min(contract.terms.lag + 1, contract.steps)
    score = contract.market.breach_score(contract.years, contract.leverage) if contract.leverage > 1 else 0.0
    score = score and max(score / length**0.5, 1.0)
    if sampler.layout.expected_jumps:
        crash = score if score < _DEEPEST_CRASH_AMONG_JUMPS else 0.0
        return [Measure(crash=crash, crash_steps=length, extra_jump=shift) for shift in _JUMP_SHIFTS]
    # The score is for the opening state; later ones may need a smaller crash or a larger.
    return [Measure(crash=crash, crash_steps=length) for crash in (score, 0.8 * score, score + 1)] if score else []
