import uuid

import pytest

import cppi
from tests.support.data import SP500
from tests.support.routine import FUND, refusal

QUESTION = {"series": SP500 | {"end": "2018-12-14"}, "model": "riskmetrics"}


@pytest.fixture(scope="module")
def client(service):
    with cppi.Client(service.url) as opened:
        yield opened


@pytest.mark.parametrize("pattern", ["{}/a b/record", "/../{}//", "=<b>{}</b>?x#y%2F"])
def test_any_id_reaches_its_record(client, pattern):
    name = pattern.format(uuid.uuid4().hex)
    refusal(404, "portfolio_not_found", client.track_record, name)
    answer = client.multiplier(**QUESTION, portfolio=FUND | {"id": name})
    record = client.track_record(name)
    assert (record.id, [row.decision_id for row in record.periods]) == (name, [answer.decision_id])
    (listed,) = (each for each in client.list_portfolios(limit=1000).portfolios if each.id == name)
    assert (listed.decisions, listed.latest.result) == (1, answer)


def test_data_through_reaches_the_service(client):
    refusal(409, "stale_series", client.multiplier, **QUESTION, data_through="2018-12-21")
    as_model = cppi.BatchRequest(requests=[QUESTION], data_through="2018-12-21")
    for batch in (client.multiplier_batch([QUESTION], data_through="2018-12-21"), client.multiplier_batch(as_model)):
        assert batch.results[0].code == "stale_series"
