"""Expected numbers are identities: a cached fit must answer as a fresh one does."""

import json
from functools import partial

import pytest
from sqlalchemy import func, select, update

from cppi.operations.research.models import get_fit
from cppi.quant.models import model as model_module
from cppi.quant.models.model import Model
from cppi.store import tables
from tests.support.data import codes, garch_returns
from tests.support.processes import Postgres, wait_until
from tests.support.routine import PRICES, ask, at_once, count, execute, figures, refusal, rows


@pytest.fixture
def fits(monkeypatch):
    """Every model that is estimated during the test."""
    estimated, fit = [], Model.fit
    monkeypatch.setattr(Model, "fit", lambda model, sample: estimated.append(model) or fit(model, sample))
    return estimated


@pytest.fixture
def context(open_context, sqlite_url):
    return open_context(sqlite_url)


def series(seed):
    return {"returns": garch_returns(300, seed)}


def test_a_restart_gives_the_same_digits_without_fitting(open_context, database_url, fits):
    models = ["calibrated", "garch-evt", "garch-gpd", "johnson-garch", "riskmetrics"]
    before, after = open_context(database_url), open_context(database_url)
    first = [ask(before, PRICES, model=model) for model in models]
    again = [ask(after, PRICES, model=model) for model in models]
    assert list(map(figures, again)) == list(map(figures, first))
    assert ([answer.model.cached for answer in first + again], len(fits)) == ([False] * 5 + [True] * 5, 5)
    assert get_fit(first[0].model.id, open_context(database_url)).parameters == first[0].model.parameters
    with after.database.reading() as connection:
        assert all(json.loads(data)["sigma"] > 0 for data in connection.scalars(select(tables.fits.c.data)))


def test_the_key_covers_the_cleaned_data_the_model_and_the_estimator(context, monkeypatch):
    def key(data=PRICES, **fields):
        return ask(context, data, **fields).model.id

    usual = key()
    untidy = {name: values[::-1] + values[:2] for name, values in PRICES.items()}
    assert {key(untidy), key(alpha=0.01, rate=0.02), key(portfolio={"value": 100, "floor": 90})} == {usual}

    midweek = PRICES | {"prices": [*PRICES["prices"][:-3], 1.001 * PRICES["prices"][-3], *PRICES["prices"][-2:]]}
    others = [key(midweek), key(rows(PRICES, last=-1)), key(model="garch-gpd"), key(rebalance="daily")]
    monkeypatch.setattr(model_module, "ESTIMATOR_VERSION", -1)
    assert len({usual, *others, key()}) == 6


def test_twenty_identical_requests_at_once_fit_once(open_context, database_url, fits):
    context = open_context(database_url)
    answers = at_once([partial(ask, context, PRICES)] * 20)
    assert (len(fits), count(context, tables.fits)) == (1, 1)
    assert [figures(answer) for answer in answers] == [figures(answers[0])] * 20


def test_the_cache_keeps_the_latest_fits_within_its_bound(open_context, database_url):
    context = open_context(database_url, fit_cache_bytes=20_000, fit_memory_bytes=1)
    ids = [ask(context, series(seed)).model.id for seed in range(8)]
    with context.database.reading() as connection:
        assert 10_000 < connection.scalar(select(func.sum(func.length(tables.fits.c.data)))) <= 20_000
    assert get_fit(ids[-1], context).id == ids[-1]
    refusal(404, "fit_not_found", get_fit, ids[0], context)
    dropped = ask(context, series(0)).model
    assert (dropped.id, dropped.cached) == (ids[0], False)


@pytest.mark.parametrize("damage", ["{", "{}", "[]"])
def test_an_unreadable_fit_is_estimated_again(open_context, sqlite_url, context, damage):
    first = ask(context, PRICES)
    execute(context, update(tables.fits).values(data=damage))
    assert ask(open_context(sqlite_url), PRICES) == first
    assert ask(open_context(sqlite_url), PRICES).model.cached


def test_without_its_sqlite_file_the_answer_stands(open_context, context, tmp_path):
    (tmp_path / "no-folder").touch()
    answer, usual = ask(open_context(f"sqlite:///{tmp_path}/no-folder/cppi.db"), PRICES), ask(context, PRICES)
    assert (answer.multiplier, codes(answer) - codes(usual)) == (usual.multiplier, {"cache_unavailable"})


def test_while_postgres_is_down_the_answer_stands_and_is_stored_later(open_context):
    with Postgres() as server:
        context = open_context(server.new_database())
        ask(context, series(0))
        server.stop()
        during = ask(context, series(1))
        assert "cache_unavailable" in codes(during)
        server.start()
        wait_until(lambda: "cache_unavailable" not in codes(ask(context, series(1))), what="the database's return")
        assert (ask(context, series(1)).multiplier, count(context, tables.fits)) == (during.multiplier, 2)
        context.database.close()
