import json
from itertools import pairwise

import numpy as np
import pytest

from cppi.errors import InvalidInput
from cppi.quant.allocation.rules import QuantileRule
from cppi.quant.backtest.forecaster import Forecaster
from cppi.quant.backtest.walk_forward import WalkForward
from cppi.quant.models.model import Model
from cppi.quant.models.presets import model_of
from cppi.quant.series.observations import PriceSeries, ReturnSeries
from cppi.quant.series.periods import resample
from cppi.quant.threads import set_threads, thread_count
from cppi.quant.work import Chunk
from tests.support.data import business_days, daily_prices, dates_every, garch_returns, prices_of

# Fails on a window that holds only unchanged prices.
PLAIN = Model(volatility={"type": "ewma"}, tail={"type": "normal"})


def walk(series, model=PLAIN, min_history=40, window=None, refit_every=1):
    forecaster = Forecaster(resample(series.history(), None), model, QuantileRule(), 0.01, window)
    return WalkForward(forecaster, min_history, refit_every)


def frozen_in_the_middle():
    returns = garch_returns(200)
    returns[80:140] = [0.0] * 60
    return ReturnSeries(returns=returns, dates=dates_every(7, 200))


def test_a_failed_refit_keeps_the_last_good_fit_and_is_listed():
    series = frozen_in_the_middle()
    found = walk(series, window=40).complete()
    assert [failure.period for failure in found.failures] == list(range(120, 141))
    # Identity: with no moves, the last good fit's variance only decays.
    sigmas = found.figures.sigma
    assert sigmas[80:101] == pytest.approx(sigmas[79] * 0.94 ** (np.arange(1, 22) / 2), rel=1e-12)
    assert len(sigmas) == 160
    [notice] = found.notices
    assert notice.code == "fit_failed"
    assert f"{series.dates[119]} to {series.dates[139]}" in notice.message


@pytest.mark.parametrize("refit_every", [1, 7])
def test_chunks_threads_and_json_change_nothing(refit_every):
    work = walk(frozen_in_the_middle(), window=40, refit_every=refit_every)
    whole, threads = work.complete(), thread_count()
    # One chunk opens on a failed refit, and one holds nothing else.
    cuts = [0, 13 // refit_every, 85 // refit_every, 98 // refit_every, len(work.dues)]
    set_threads(1 if threads > 1 else 3)
    try:
        parts = [work.run(Chunk(*cut)) for cut in pairwise(cuts)]
    finally:
        set_threads(threads)
    pieced = work.finish(json.loads(json.dumps(parts, allow_nan=False)))
    assert not parts[2]["figures"]
    assert np.array_equal(pieced.figures, whole.figures)
    assert (pieced.failures, pieced.notices) == (whole.failures, whole.notices)


def test_forecasts_start_with_the_first_window_that_fits():
    found = walk(ReturnSeries(returns=[0.0] * 55 + garch_returns(45))).complete()
    assert (found.first, len(found.figures.sigma)) == (56, 44)
    assert [notice.code for notice in found.notices] == ["late_start"]


def test_no_window_fits():
    with pytest.raises(InvalidInput, match="fitted no window") as refusal:
        walk(ReturnSeries(returns=[0.001] * 60)).complete()
    assert refusal.value.code == "no_variation"


def test_fit_warnings_are_summarised():
    found = walk(ReturnSeries(returns=garch_returns(270)), model_of("garch-gpd"), 230).complete()
    [short] = [notice for notice in found.notices if notice.code == "short_history"]
    assert short.message.startswith("In 20 of 40 refits (period 230 to period 249).")


@pytest.mark.parametrize("window", [None, 120])
def test_between_refits_only_the_filter_runs_on_also_across_gaps(window):
    """Identity: each sigma is the last that the standing fit gives on the data before its period."""
    prices = daily_prices(1000)
    for hole in (slice(880, 912), slice(800, 838), slice(300, 340)):
        del prices["dates"][hole], prices["prices"][hole]
    model = model_of("calibrated")
    work = walk(PriceSeries(**prices), model, 130, window, refit_every=1000)
    periods, opening = work.forecaster.periods, 130 - (window or 130)
    fit = model.fit(model.sample(periods, opening, 130))
    expected = [fit.volatility.filter(model.sample(periods, opening, end))[-1] for end in range(130, len(periods))]
    assert periods.gaps[130:].sum() == 2
    assert work.complete().figures.sigma == pytest.approx(expected, rel=1e-12)


def test_a_daily_fit_is_not_carried_over_weekly_data():
    daily = business_days(601)
    dates = daily + dates_every(7, 201, daily[-1])[1:]
    series = PriceSeries(dates=dates, prices=prices_of(garch_returns(800)))
    with pytest.raises(InvalidInput) as refusal:
        walk(series, model_of("calibrated"), 110, refit_every=1000).complete()
    assert refusal.value.code == "uneven_frequency"


@pytest.mark.parametrize(("count", "least", "most"), [(300, 1, 1), (3000, 3, 8), (100_000, 250, 257)])
def test_chunks_cover_the_refits_and_are_few(count, least, most):
    work = walk(ReturnSeries(returns=garch_returns(count)), model_of("garch-gpd"), 260)
    chunks = work.next_round([]).chunks
    assert least <= len(chunks) <= most
    assert [chunk.first for chunk in chunks] + [count - 260] == [0] + [chunk.last for chunk in chunks]
