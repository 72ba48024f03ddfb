"""Each view as it opens. The oracle is the API's own answer to the view's curl line, run in a shell."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.web.driving import MARKUP, figure_in

SP500 = {"id": "example-sp500", "end": "2018-12-28"}


def assert_theme_can_be_chosen(workbench):
    page, paper = workbench.page, workbench.view.locator("cppi-chart .main-svg").first
    white = "rgb(255, 255, 255)"
    expect(paper).to_have_css("background-color", white)
    page.get_by_role("button", name="Dark theme").click()
    surface = workbench.card("Multiplier").evaluate("card => getComputedStyle(card).backgroundColor")
    assert surface != white
    expect(paper).to_have_css("background-color", surface)
    page.reload()
    page.get_by_role("button", name="Light theme").click()
    # Having chosen what the system has, the page follows the system again.
    page.emulate_media(color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")


def test_this_week(visit, service):
    workbench = visit("", charts=True)
    workbench.assert_clean()
    answer = workbench.run_curl()
    assert workbench.request()["series"] == SP500
    assert workbench.figure("Multiplier") == f"{answer['multiplier']:.2f}"
    expect(workbench.card("Multiplier")).to_contain_text("{:.2f} to {:.2f}".format(*answer["interval"]))
    assert workbench.figure("Trade") == f"Buy {answer['allocation']['trade']:,.0f}"
    assert workbench.figure("Gap probability") == "0.1% a week"
    # Identity: 1 / (0.001 × 52) is 19.2.
    expect(workbench.card("Gap probability")).to_contain_text("about once in 19 years")

    traces = workbench.traces("Gap probability against the multiplier")
    assert traces["After the trade"]["x"] == [pytest.approx(answer["multiplier"])]
    assert traces["Now"]["x"] == [4]
    curve = traces["Gap probability"]
    for multiplier, probability in list(zip(curve["x"], curve["y"], strict=True))[::6]:
        gap = service.post("/gap-risk", series=SP500, rate=0.02, multiplier=multiplier)
        assert probability == pytest.approx(gap["gap_probability"], rel=1e-6)
    workbench.assert_usable()
    assert_theme_can_be_chosen(workbench)


def test_model_check(visit, service):
    workbench = visit("model-check", charts=True, scheme="dark")
    workbench.assert_clean()
    answer = workbench.run_curl()
    history = workbench.traces("Returns and volatility")
    assert history["Return"]["y"] == [-loss for loss in answer["in_sample"]["loss"]]
    assert np.abs(history["± 2 × volatility"]["y"]) == pytest.approx(2 * np.array(answer["in_sample"]["volatility"]))
    assert workbench.traces("Mean excess")["Mean excess"]["y"] == answer["mean_excess"]["mean_excess"]
    stability = workbench.traces("Threshold stability")
    assert stability["Shape ξ"]["y"] == answer["threshold_stability"]["xi"]
    assert stability["In use"]["x"][0] == answer["model"]["parameters"]["tail"]["threshold"]
    fitted = workbench.traces("QQ plot")["Fitted law"]
    assert (fitted["x"], fitted["y"]) == (answer["qq"]["theoretical"], answer["qq"]["empirical"])

    shown = workbench.card("Presets side by side").locator("tbody")
    presets = service.http.get("/models").json()["presets"]
    assert shown.count() == len(presets)
    for row, preset in zip(shown.all(), presets, strict=True):
        direct = service.post("/multiplier", **workbench.request() | {"model": preset["name"]})
        assert row.locator("strong").all_inner_texts() == [preset["name"], f"{direct['multiplier']:.2f}"]
        own = [warning for warning in direct["warnings"] if warning not in answer["warnings"]]
        assert row.locator("[data-code]").count() == len(own)
    workbench.assert_usable()


def test_backtest(visit):
    workbench = visit("backtest", charts=True)
    workbench.assert_clean()
    answer = workbench.run_curl()
    forecasts, coverage = answer["forecasts"], answer["coverage"]
    assert workbench.figure("Traffic light").lower() == coverage["traffic_light"]
    losses = workbench.traces("Losses against the forecast")
    assert losses["Forecast loss quantile"]["y"] == forecasts["loss_quantile"]
    breached = np.greater(forecasts["loss"], forecasts["loss_quantile"])
    assert losses["Breach"]["x"] == np.array(forecasts["dates"])[breached].tolist()
    assert len(losses["Breach"]["x"]) == coverage["breaches"] > 0
    assert workbench.traces("Multiplier over time")["Multiplier"]["y"] == forecasts["multiplier"]
    paths, rows = workbench.traces("Strategies over their floors"), workbench.rows("Strategies over their floors")
    for strategy in answer["strategies"]:
        assert paths[strategy["name"]]["y"] == strategy["path"]["value"]
        figures = [f"{strategy['final_value']:.2f}", f"{strategy['annual_return']:.1%}".replace("-", "−")]
        assert rows[strategy["name"]][1:3] == figures
    assert paths["Floor of TIPP 4"]["y"] == answer["strategies"][1]["path"]["floor"]

    # A name that is markup stays text: in the table, the legend, the hover label and the shell.
    name = "<a href='x'><b>A</b></a> &lt;"
    workbench.enter({"Name": name}, workbench.unfold("TIPP 4")).submit()
    chart = workbench.card("Strategies over their floors").locator("cppi-chart")
    assert name in workbench.rows("Strategies over their floors")
    assert name in chart.locator(".legendtext").all_text_contents()
    chart.hover()
    expect(chart.locator(".hoverlayer")).to_contain_text(name)
    assert workbench.view.locator("a, b").count() == 0
    assert workbench.run_curl()["strategies"][1]["name"] == name
    workbench.page.mouse.move(0, 0)
    workbench.assert_usable()


def test_the_backtest_downloads_with_names_that_stay_text(visit):
    workbench = visit("backtest")
    names = {"TIPP 4": '=SUM(1,"2")', "Buy and hold 100%": "-2;@A1 沪深"}
    for old, new in names.items():
        workbench.enter({"Name": new}, workbench.unfold(old))
    answer = workbench.submit().run_curl()
    filename, columns = workbench.download("Losses against the forecast")
    assert filename == "backtest-example-sp500.csv"
    path = answer["strategies"][1]["path"]
    assert columns["date"] == path["dates"]
    assert [float(cell) for cell in columns['\'=SUM(1,"2") value']] == path["value"]
    assert [float(cell) for cell in columns['\'=SUM(1,"2") exposure'][:-1]] == path["exposure"]
    assert "'-2;'@A1 沪深 floor" in columns
    # A negative number is no formula, and a forecast stands on the date that ends its period.
    assert [float(cell) for cell in columns["loss"][1:]] == answer["forecasts"]["loss"]
    assert columns["date"][1:] == answer["forecasts"]["dates"]
    assert columns["breach"].count("1") == answer["coverage"]["breaches"]


def test_guarantee(visit):
    workbench = visit("guarantee", charts=True, scheme="dark")
    workbench.assert_clean()
    answer = workbench.run_curl()
    assert workbench.request()["market"]["series"] == SP500
    assert figure_in(workbench.figure("Value")) == pytest.approx(answer["value"], abs=0.5)
    assert figure_in(workbench.card("Value").locator(".caption").inner_text()) == pytest.approx(
        answer["std_error"], rel=0.05
    )
    greeks, delta = workbench.rows("Greeks"), answer["greeks"]["delta"]["value"]
    assert [figure_in(cell) for cell in greeks["Delta"]] == pytest.approx([delta, delta / 100], abs=0.5)
    assert figure_in(greeks["Vega"][0]) == pytest.approx(answer["greeks"]["vega"]["value"], abs=0.5)
    for scenario in answer["scenarios"]:
        shown = [figure_in(cell) for cell in workbench.rows("Scenarios")[scenario["name"]]]
        assert shown == pytest.approx([scenario["value"], scenario["change"]], abs=0.5)
    curve = workbench.traces("Value against one parameter")
    assert curve["Value"]["x"] == [3, 4, 5, 6, 7, 8, 9]
    assert curve["Value"]["y"] == sorted(curve["Value"]["y"])
    assert curve["As priced"]["y"] == [answer["value"]]
    workbench.assert_usable()


@pytest.fixture
def contract(visit):
    """The Guarantee view, told to leave its opening work."""

    def open_view(charts=False):
        workbench = visit("guarantee", charts=charts, wait=False)
        return workbench.enter({"Prices follow": "Geometric Brownian motion", "Greeks": False})

    return open_view


def test_the_curve_takes_any_parameter_and_names_the_points_without_a_price(contract, service):
    workbench = contract(charts=True)
    workbench.refusals = {422}
    workbench.enter({"Name": MARKUP}, workbench.unfold("Crash"))
    workbench.submit({"Type": "Buy and hold", "Risky weight": "100", "Years to maturity": "1", "Safe rate": "0"})
    # Independent oracle: Black and Scholes's put at the money, at 20% for one year, is 0.0796557.
    assert workbench.figure("Value") == "796,557"
    assert MARKUP in workbench.rows("Scenarios")

    card = workbench.card("Value against one parameter")
    workbench.enter({"Parameter": "Volatility"}, card).settle()
    assert [workbench.field(end, card).input_value() for end in ("From", "To")] == ["10", "30"]
    workbench.enter({"From": "-10", "Points": "5"}, card)
    card.get_by_role("button", name="Draw").click()
    curve = workbench.settle().traces("Value against one parameter")["Value"]
    assert curve["x"] == [0, 0.1, 0.2, 0.3]
    assert curve["y"] == pytest.approx([0, 398_776, 796_557, 1_192_354], abs=1)
    expect(card.locator(".notices")).to_contain_text("At -10%: no price. Input should be greater than or equal to 0%")


def test_every_kind_of_term_makes_a_request_that_the_service_prices(contract):
    workbench = contract()
    workbench.enter({"Paths": "1,024"}, workbench.unfold("Engine"))
    # Each step keeps the terms before it.
    steps = [
        ({"Years to maturity": "1", "Prices follow": "Merton's jumps"}, "market", {"jump_mean": -0.15}),
        ({"Prices follow": "Kou's jumps", "Type": "TIPP"}, "strategy", {"ratchet": 0.8}),
        ({"Interest rates": "Zero curve", "Type": "OBPI"}, "rate", {"zero_rates": [0.02, 0.024, 0.026]}),
        ({"Interest rates": "Vasicek", "Type": "Stop-loss"}, "rate", {"type": "vasicek", "volatility": 0.01}),
        ({"Prices follow": "Fractional Brownian motion", "Type": "VaLIS"}, "market", {"hurst": 0.6}),
        ({"Guarantee": "High-water mark", "Type": "Constant mix"}, "guarantee", {"level": 0.9}),
        ({"Guarantee": "Periodic return", "Guarantee periods": "4"}, "guarantee", {"periods": 4, "level": 0.98}),
        ({"The deal is already running": True}, "state", {"value": 10_500_000}),
        (
            {"Type": "CPPI", "Dynamic multiplier, from the model": True, "Kind of floor": "Due at the end"},
            "strategy",
            {"multiplier": "dynamic", "protect": 0.8},
        ),
    ]
    for values, part, expected in steps:
        workbench.enter(values).view.locator(".inputs [type=submit]").click()
        expect(workbench.panel).to_have_attribute("data-state", "ready")
        assert workbench.request()[part].items() >= expected.items()
