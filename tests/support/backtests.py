"""Backtests in this process, from plain fields."""

import pytest

from cppi.errors import InvalidInput
from cppi.operations.research.backtest import backtest
from cppi.schemas.backtest import BacktestRequest
from cppi.schemas.validation import parse


def run(context=None, **fields):
    return backtest(parse(BacktestRequest, fields), context)


def refusal(context=None, **fields):
    with pytest.raises(InvalidInput) as raised:
        run(context, **fields)
    return raised.value


def message(response, code):
    [found] = [warning.message for warning in response.warnings if warning.code == code]
    return found
