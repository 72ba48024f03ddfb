"""From an engine's result on a notional of 1 to the answer that a desk reads."""

from cppi.quant.base import Notice, distinct
from cppi.quant.engines.greeks import Variants, Weights
from cppi.quant.engines.result import EngineResult, Estimate
from cppi.schemas.guarantee import Greeks, GuaranteeRequest, GuaranteeResponse, ScenarioValue, Sensitivity

# Student's 97.5% point for the 32 scrambles of a simulation.
_INTERVAL_WIDTH = 2.0395


def quote(
    request: GuaranteeRequest, variants: Variants, notices: list[Notice], result: EngineResult, fees: Estimate
) -> GuaranteeResponse:
    notional = request.notional
    value, error = (notional * figure for figure in result.value)
    interval = (max(value - _INTERVAL_WIDTH * error, 0.0), value + _INTERVAL_WIDTH * error)
    notices = [*notices, *variants.notices, *result.notices]
    if result.chance_bound is not None:
        bound = notional * result.chance_bound * variants.contracts[0].usual_payment
        interval = (0.0, max(bound, interval[1]))
        error = 0.0 if result.method == "closed-form" else max(interval[1] / _INTERVAL_WIDTH, error)
        message = (
            f"No payment was found. Its chance is below {result.chance_bound:.2g}, "
            f"and the value below about {bound:.2g}: read `confidence_interval`, not `value`."
        )
        notices.append(Notice(code="upper_bound", message=message))
    scenarios, unseen = _scenarios(request, variants, result)
    return GuaranteeResponse(
        value=value,
        std_error=error,
        confidence_interval=interval,
        method=result.method,
        paths=result.paths,
        seed=request.engine.seed,
        shortfall_probability=result.chance.value,
        annual_cost=value / notional / request.years,
        fee_value=notional * fees.value,
        fee_std_error=notional * fees.error,
        greeks=_greeks(variants, result, notional) if request.greeks else None,
        scenarios=scenarios or None,
        warnings=distinct(notices + unseen),
    )


def _combined(result: EngineResult, weights: Weights, notional: float) -> Sensitivity:
    value, error = result.combination(weights)
    return Sensitivity(value=notional * value, std_error=notional * error)


def _greeks(variants: Variants, result: EngineResult, notional: float) -> Greeks:
    found = {
        name: Sensitivity(value=notional * value, std_error=notional * error)
        for name, (value, error) in variants.greeks_in(result).items()
    }
    return Greeks.model_validate({"vega": None} | found)


def _scenarios(
    request: GuaranteeRequest, variants: Variants, result: EngineResult
) -> tuple[list[ScenarioValue], list[Notice]]:
    values, notices = [], []
    for number, (scenario, index) in enumerate(zip(request.scenarios, variants.scenarios, strict=True), start=1):
        found, change = (_combined(result, each, request.notional) for each in ({index: 1.0}, {index: 1.0, 0: -1.0}))
        error = found.std_error
        if result.paths and found.value == error == 0 and index not in result.certain:
            # The rule of three, on the eighth of the paths that are sure to follow the true law.
            bound = request.notional * variants.contracts[index].usual_payment * 24 / result.paths
            error = bound / _INTERVAL_WIDTH
            message = f"No payment was found in scenario {number}. Its value is below about {bound:.2g}."
            notices.append(Notice(code="upper_bound", message=message))
        values.append(
            ScenarioValue(
                name=scenario.name or f"scenario {number}",
                value=max(found.value, 0.0),
                std_error=error,
                change=change.value,
                change_std_error=change.std_error,
            )
        )
    return values, notices
