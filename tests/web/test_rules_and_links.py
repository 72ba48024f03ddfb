"""Launches, the horizon, baskets, and links. The oracle is the API's own answer to the view's curl line."""

import base64
import json
import zlib

import pytest
from playwright.sync_api import expect

from tests.web.driving import figure_in


def test_choosing_a_rule(visit):
    workbench = visit("rules", charts=True)
    workbench.assert_clean()
    assert workbench.warnings("Final value by launch date") == ["overlapping_launches"]
    launches = {strategy["name"]: strategy["launches"] for strategy in workbench.run_curl()["strategies"]}
    assert workbench.request()["strategies"][3]["rule"]["keep_cushion"] == 0.5
    traces, rows = workbench.traces("Final value by launch date"), workbench.rows("Rules side by side")
    _, columns = workbench.download("Final value by launch date")
    for name, own in launches.items():
        assert (traces[name]["x"], traces[name]["y"]) == (own["start_dates"], own["final_value"])
        assert [float(cell) for cell in columns[f"{name} final_value"]] == own["final_value"]
        assert rows[name][0] == f"{own['summary']['mean']:.2f}"
    for title, share in [("Broke the floor", "breach_share"), ("Ended locked in cash", "cash_lock_share")]:
        assert workbench.traces(title)[title]["x"] == [own["summary"][share] for own in launches.values()]
    workbench.assert_fits_a_phone()

    workbench.refusals = {422}
    assert "only 782 are traded" in workbench.submit({"Term": "1000"}).error_beside("Term")


def test_gap_risk_over_a_horizon_and_on_a_basket(visit):
    workbench = visit("gap-risk")
    workbench.assert_clean()
    workbench.submit({"A basket of several series": True, "Periods ahead": "3"})
    assert [member["weight"] for member in workbench.request()["series"]["basket"]] == [0.6, 0.4]
    answer = workbench.run_curl()
    horizon = answer["horizon"]
    assert figure_in(workbench.figure("Within 3 weeks")) == pytest.approx(100 * horizon["probability"], abs=5e-4)
    curve = workbench.traces("Gap probability against the horizon")["Gap probability"]
    assert curve["x"] == [1, 2, 3]
    assert answer["gap_probability"] == curve["y"][0] < curve["y"][1] < curve["y"][2] == horizon["probability"]
    _, columns = workbench.download("Value at the horizon")
    assert [float(cell) for cell in columns["quantile"]] == horizon["outcomes"]["quantiles"]


def packed(inputs):
    return base64.urlsafe_b64encode(zlib.compress(json.dumps(inputs).encode())).decode().rstrip("=")


def test_a_link_restores_the_inputs_and_a_damaged_one_shows_no_figures(visit):
    sender = visit()
    sender.unfold("Term sheet").get_by_role("button", name="Add a cash flow").click()
    sender.submit({"Protection": "Due later", "Amount": "50,000"})
    address = sender.copy("Copy link").split("#")[1]
    workbench = visit(address)
    assert workbench.request() == sender.request()
    # What the link has changed is not left folded away.
    assert workbench.field("Amount").input_value() == "50,000"

    damaged = {
        address[:-9]: "part of it is missing",
        "nowhere": "names no view",
        f"this-week?{packed({'series.id:select-one': 'absent'})}": "series “absent”",
        f"this-week?{packed({'alpha:text': '5', 'unknown:text': '1'})}": "not this view's",
        f"this-week?{packed({'model:select-one': 'unknown'})}": "“Model” a value",
    }
    for link, reason in damaged.items():
        workbench.page.evaluate("link => location.hash = link", link)
        expect(workbench.page.get_by_role("alert")).to_contain_text(reason)
        expect(workbench.view).to_have_count(0)
    workbench.page.get_by_role("link", name="Open This week without it").click()
    assert workbench.settle().submit().request() == sender.request()
