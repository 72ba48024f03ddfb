"""Conditions that several engines put on a contract."""

from cppi.quant.contracts.contract import Contract
from cppi.quant.engines.base import Uncovered
from cppi.quant.markets.base import IndependentReturns


def independent_returns(contract: Contract) -> IndependentReturns:
    if (returns := contract.market.independent_returns) is None:
        raise Uncovered(contract.market.description)
    return returns


def check_one_state(contract: Contract) -> None:
    """That the fund's value is all that it carries from one date to the next."""
    if contract.guarantee.uses_peak:
        raise Uncovered("a `high-water` guarantee")
    if contract.rates.is_random:
        raise Uncovered("a `vasicek` rate that does not cancel")
    if frictions := contract.frictions():
        raise Uncovered(f"the strategy's `{frictions[0]}`")
    if contract.strategy.replicates_option:
        raise Uncovered("the `obpi` strategy")


def check_plain_floor(contract: Contract) -> None:
    """That the floor keeps pace with the safe asset, and the fund trades right down to it."""
    if terms := contract.floor_terms():
        raise Uncovered(f"the strategy's `{terms[0]}`")
