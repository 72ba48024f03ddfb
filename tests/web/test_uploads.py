"""Vendors' files, dropped on the page or chosen."""

import pytest
from playwright.sync_api import expect

from tests.support.data import daily_prices, garch_returns
from tests.web.driving import MARKUP, price_file

pytestmark = pytest.mark.usefixtures("tidy")


def wait_for_series(workbench, name):
    expect(workbench.card("Data").locator("li").first).to_have_text(name)
    return workbench.settle()


def test_a_dropped_export_becomes_the_series_of_every_view(visit, service):
    workbench = visit()
    export = price_file("日期,股票代码,收盘价", "{},'000300,{:.4f}") + "\n合计,,1234"
    name = f"沪深 {MARKUP} #1?"
    workbench.drop(f"{name}.csv", export.encode("gbk"))
    wait_for_series(workbench, name)
    expect(workbench.view.locator(".inputs")).to_contain_text("751 daily prices")
    expect(workbench.view.locator(".inputs")).to_contain_text("收盘价")
    expect(workbench.view.locator(".inputs [data-code=rows_skipped]")).to_be_visible()
    assert service.http.get(workbench.series_route(name)).json()["observations"] == 751
    assert workbench.figure("Multiplier") == f"{workbench.run_curl()['multiplier']:.2f}"
    assert workbench.view.locator("img, b").count() == 0

    workbench.refusals = {422}
    workbench.go("Backtest")
    assert workbench.field("Series").input_value() == name
    assert "a first forecast needs 261" in workbench.error_beside("First fit after")


def test_a_doubtful_file_is_asked_about(visit):
    workbench = visit()
    workbench.refusals = {422}
    export = price_file("Date,ALPHA,BETA", "{0},{1:.4f},{1:.2f}").encode()
    chooser = workbench.view.locator("input[type=file]")
    chooser.set_input_files({"name": "two.csv", "mimeType": "text/csv", "buffer": export})
    assert "BETA" in workbench.error_beside("Column", workbench.dialog)
    expect(workbench.field("Column", workbench.dialog)).to_be_focused()
    workbench.page.keyboard.type("BETA\n")
    expect(wait_for_series(workbench, "two").view.locator(".inputs")).to_contain_text("“BETA”")

    workbench.drop("report.pdf", b"%PDF-1.7 nothing else")
    expect(workbench.dialog.get_by_role("alert")).to_contain_text("PDF")
    workbench.page.keyboard.press("Escape")
    expect(workbench.dialog).to_have_count(0)
    assert workbench.field("Series").input_value() == "two"


def test_a_stored_series_is_replaced_only_by_consent(visit, service):
    service.http.put("/series/fund", content=price_file())
    workbench = visit().submit({"Series": "fund"})
    before = workbench.figure("Multiplier")
    workbench.drop("fund.csv", price_file(seed=1).encode())
    assert "has this name already" in workbench.error_beside("Name of the series", workbench.dialog)
    assert service.http.get("/series/fund").json()["version"] == 1
    workbench.enter({"Replace a series of this name, as its new version": True}, workbench.dialog)
    workbench.dialog.get_by_role("button", name="Store the series").click()
    expect(workbench.dialog).to_have_count(0)
    assert service.http.get("/series/fund").json()["version"] == 2
    assert before != workbench.settle().figure("Multiplier") == f"{workbench.run_curl()['multiplier']:.2f}"


def test_doubtful_points_are_marked_and_repaired_with_one_click(visit, service):
    clean = daily_prices(750)
    dates, prices = clean["dates"], [*(4 * price for price in clean["prices"][:300]), *clean["prices"][300:]]
    prices[502] *= 100
    service.http.put("/series/damaged", json={"dates": dates, "prices": prices})
    workbench = visit().submit({"Series": "damaged"})
    damaged = workbench.figure("Multiplier")
    assert workbench.traces("Doubtful data")["Doubtful"]["x"] == [dates[300], dates[502], dates[503]]

    # As under CPPI_FAIL_ON: no figure is shown, but the repair still is.
    workbench.refusals = {422}
    workbench.page.route(
        "**/multiplier", lambda route: route.continue_(post_data={"fail_on": "data"} | route.request.post_data_json)
    )
    expect(workbench.submit().view.get_by_role("alert")).to_contain_text("refuses this warning")
    assert workbench.view.locator(".figure").count() == 0
    workbench.view.get_by_role("button", name="Apply the repair").press("Enter")
    expect(workbench.card("Repaired data")).to_be_visible()
    answer = service.post("/multiplier", **workbench.settle().request() | {"series": clean})
    assert workbench.figure("Multiplier") == f"{answer['multiplier']:.2f}" != damaged

    link = workbench.copy("Copy link")
    repaired = {"id": "damaged", "exclude": [dates[502]], "adjustments": [{"date": dates[300], "factor": 0.25}]}
    assert workbench.request()["series"] == repaired
    workbench.view.get_by_role("button", name="Undo the repair").click()
    expect(workbench.card("Doubtful data")).to_be_visible()
    assert workbench.settle().request()["series"] == {"id": "damaged"}
    workbench.page.goto(link)
    expect(workbench.card("Repaired data")).to_be_visible()
    assert workbench.settle().request()["series"] == repaired


def test_a_series_without_dates_is_counted_in_periods(visit, service):
    service.http.put("/series/undated", json={"returns": garch_returns(400)})
    workbench = visit()
    workbench.refusals = {422}
    workbench.submit({"Series": "undated"})
    assert "frequency" in workbench.error_beside("Safe rate")
    workbench.submit({"Safe rate": "0"})
    assert workbench.figure("Gap probability").endswith("% a period")
    workbench.go("Backtest").submit({"Safe rate": "0"})
    expect(workbench.card("Data")).to_contain_text("140 periods")
    assert workbench.rows("Strategies over their floors")["TIPP 4"][2] == "–"
    assert "undefined_figure" in workbench.warnings("Strategies over their floors")
