"""Option chains and term sheets in the Guarantee view."""

import pytest
from playwright.sync_api import expect

from tests.support.surfaces import price_surface
from tests.web.driving import figure_in


@pytest.fixture
def pricing(visit):
    """With a short deal and no Greeks, told to leave its opening work."""
    workbench = visit("guarantee", wait=False)
    workbench.refusals = {422}
    return workbench.enter({"Greeks": False, "Years to maturity": "0.5", "Guaranteed level": "90"})


@pytest.mark.usefixtures("tidy")
def test_a_dropped_chain_gives_smiles_and_the_price_under_each_model(pricing, service):
    surface, fields = price_surface(), ["expiry", "strike", "type", "bid", "ask"]
    surface["quotes"][0]["bid"] = 0
    lines = [fields, *([quote[name] for name in fields] for quote in surface["quotes"])]
    pricing.drop("chain.csv", "\n".join(",".join(map(str, line)) for line in lines).encode())
    assert "on what date" in pricing.error_beside("Quoted on", pricing.dialog)
    pricing.enter({"Quoted on": str(surface["as_of"]), "Spot price": "100"}, pricing.dialog)
    pricing.page.keyboard.press("Enter")
    expect(pricing.card("Price under each model")).to_be_visible()

    calibration = service.post("/calibrate", surface={"id": "chain"})
    assert pricing.settle().rows("Quotes left out")["No bid"] == ["1"]
    fit, last = calibration["fit"], calibration["fit"]["expiry"][-1]
    smiles = pricing.enter({"Expiry": last}).traces("Smiles")
    quoted = fit["expiry"].index(last)
    assert list(smiles) == [f"Market {last}", last]
    assert [smile["y"] for smile in smiles.values()] == [fit["market"][quoted:], fit["model"][quoted:]]

    history = {"type": "fitted", "series": {"id": "example-sp500", "end": "2018-12-28"}}
    request = pricing.request() | {"market": history, "rate": calibration["curve"], "model_risk": False}
    prices = [*pricing.run_curl()["model_risk"], service.post("/guarantee", **request | {"scenarios": []})]
    assert pricing.traces("Price under each model")["Value"]["x"] == [price["value"] for price in prices]
    # The message tells the user to enter the yield in a field that takes percentages.
    expect(pricing.card("Data")).to_contain_text(f"yield of {100 * calibration['dividend_yield']:.3g}%")


def test_a_term_sheet_is_solved_for_its_fair_fee(pricing):
    pricing.unfold("Term sheet").get_by_role("button", name="Add a cash flow").click()
    pricing.enter({"Paths": "2,048"}, pricing.unfold("Engine"))
    clauses = dict.fromkeys(["Trade only outside triggers", "Cap the volatility", "Lock in gains"], True)
    pricing.enter({"Prices follow": "Merton's jumps", **clauses, "Lock-ins a year": "4", "Payments a year": "4"})
    pricing.submit({"Lower trigger": "130", "Holders who leave": "8, 6", "Solve for": "The fair guarantee fee"})
    assert pricing.error_beside("Lower trigger") == "Enter at most 100, such as 80."
    request = pricing.submit({"Lower trigger": "75"}).request()
    terms = {
        "triggers": {"low": 0.75, "high": 1.2},
        "volatility_cap": {"level": 0.15, "current": 0.2, "decay": 0.94},
        "lock_in": {"share": 0.9, "per_year": 4},
        "cash_flows": [{"type": "coupon", "amount": 100_000, "per_year": 4}],
    }
    assert request["strategy"].items() >= terms.items()
    assert request["exits"] == [0.08, 0.06]
    answer = pricing.run_curl()
    assert figure_in(pricing.figure("Fair guarantee fee")) == float(f"{100 * answer['solved']['value']:.4g}") > 0
    # The curve is drawn at the solved fee, so at the priced multiplier it meets the answer.
    curve = pricing.traces("Value against one parameter")
    assert curve["Value"]["x"][3] == 6
    assert curve["Value of the fee"]["y"][3] == pytest.approx(answer["fee_value"])
