"""Books, term sheets and launches give the same answer by every way in."""

import pandas as pd

import cppi
from tests.support.data import SP500
from tests.support.pricing import CPPI, DEAL, MERTON, price
from tests.support.routine import refusal

ACCOUNTS = {"id": ["7", "8"], "value": [100.0, 93.0], "floor": [90.0, 90.0]}


def test_a_book_over_http_as_a_job_and_from_a_file_or_a_table(service, tmp_path):
    expected = cppi.multiplier_book(cppi.MultiplierBookRequest(series=SP500, accounts=ACCOUNTS))
    (tmp_path / "book.csv").write_text("id,value,floor,name\n7,100,90,x\n8,93,90,y\n")
    with cppi.Client(service.url) as client:
        from_file = client.multiplier_book(series=SP500, accounts=tmp_path / "book.csv")
        table = pd.DataFrame(ACCOUNTS | {"id": [7, 8]}).set_index("id")
        job = client.submit_job("multiplier-book", series=SP500, accounts=table)
        for found in (from_file, client.wait_for_job(job, timeout=60)):
            assert (found.accounts, found.totals, found.stress) == (expected.accounts, expected.totals, expected.stress)
        strict = {"series": SP500, "accounts": tmp_path / "book.csv", "fail_on": ["unused_field"]}
        refusal(422, "unused_field", client.multiplier_book, **strict)
    assert from_file.warnings[0].code == "unused_field"


def test_a_book_of_guarantees_over_http_as_a_job_and_from_a_file(service, tmp_path):
    accounts = {"id": ["7", "8", "9"], "value": [104, 120, 99], "guarantee": [100, 100, 90], "years": [1, 2.5, 2.4]}
    terms = {"strategy": CPPI, "market": MERTON, "rate": 0.03, "greeks": True}
    expected = cppi.guarantee_book(cppi.GuaranteeBookRequest(accounts=accounts, **terms))
    pd.DataFrame(accounts).to_csv(tmp_path / "book.csv", index=False)
    with cppi.Client(service.url) as client:
        assert client.guarantee_book(accounts=tmp_path / "book.csv", **terms) == expected
        job = client.submit_job("guarantee-book", accounts=pd.DataFrame(accounts), **terms)
        assert client.wait_for_job(job, timeout=60) == expected


def test_a_fair_fee_as_a_job(service):
    deal = DEAL | {"market": MERTON, "solve": "guarantee_fee", "exits": 0.05}
    with cppi.Client(service.url) as client:
        assert client.wait_for_job(client.submit_job("guarantee", **deal), timeout=60) == price(**deal)


def test_brackets_in_ids_do_not_make_a_body_complex(service):
    accounts = {"id": [f"{{[[[[[[[[[[{at}]}}" for at in range(10_000)], "value": 100, "floor": 90}
    assert service.post("/multiplier/book", series=SP500, accounts=accounts)["totals"]["value"] == 1_000_000


def test_launches_of_a_term_sheet_as_a_job(service):
    strategy = {"type": "cppi", "multiplier": "dynamic", "protect": 0.8, "alpha": 0.01, "lock_in": {"share": 0.8}}
    strategy["cash_flows"] = [{"type": "contribution", "amount": 1, "per_year": 12, "guaranteed": 0.5}]
    fields = {
        "series": SP500,
        "model": "riskmetrics",
        "refit_every": 52,
        "strategies": [strategy],
        "launches": {"periods": 260},
    }
    with cppi.Client(service.url) as client:
        found = client.wait_for_job(client.submit_job("backtest", **fields), timeout=60)
    assert found == cppi.backtest(cppi.BacktestRequest(**fields))


def test_a_term_sheet_in_a_batch_is_recorded_and_replays(service):
    flows = [
        {"type": "coupon", "amount": 2, "per_year": 1},
        {"type": "contribution", "amount": 10, "first": 0, "guaranteed": 1},
    ]
    portfolio = {"id": "note", "value": 110, "guarantee": 100, "years_left": 2, "floor_rate": 0, "cash_flows": flows}
    with cppi.Client(service.url) as client:
        [found] = client.multiplier_batch([{"series": SP500, "portfolio": portfolio, "max_multiplier": 4}]).results
        replay = client.replay_decision(found.decision_id)
    # By hand: the guarantee, the contribution and two coupons.
    allocation = found.allocation
    assert (allocation.floor, allocation.exposure, allocation.safe) == (114, 24, 96)
    assert (allocation.guarantee, allocation.cash_flow) == (110, 10)
    assert (replay.agrees, replay.allocation) == (True, allocation)
