"""Typing, errors, warnings, the keyboard, and answers that come late."""

from playwright.sync_api import expect

# Holds back the next answer from /multiplier, as a slow network would, and lets no abort reach it.
_HOLD_NEXT_ANSWER = """() => {
    const plain = fetch;
    window.fetch = async (route, options) => {
        if (route !== "multiplier") return plain(route, options);
        window.fetch = plain;
        const response = await plain(route, { ...options, signal: null });
        const answer = await response.json();
        response.json = async () => answer;
        await new Promise((resolve) => window.release = resolve);
        return response;
    };
}"""
_RELEASE = "() => new Promise((resolve) => (release(), setTimeout(resolve)))"


def test_percentages_are_typed_as_such_and_sent_as_fractions(visit):
    workbench = visit()
    workbench.unfold("Limits of the mandate")
    workbench.submit({"Accepted gap risk": "0.07%", "Safe rate": "3.5", "Most exposure": "", "Protection": "Due later"})
    request = workbench.request()
    assert (request["alpha"], request["rate"], request["portfolio"]["max_exposure"]) == (0.0007, 0.035, None)
    assert "floor" not in request["portfolio"]
    assert workbench.figure("Gap probability") == "0.07% a week"


def test_an_error_stands_beside_its_field_and_takes_the_old_figures_away(visit):
    workbench = visit()
    workbench.refusals = {422}
    workbench.submit({"Value": "ten", "Accepted gap risk": "99"})
    assert workbench.error_beside("Value") == "Enter a number."
    assert "not a confidence level" in workbench.error_beside("Accepted gap risk")
    expect(workbench.field("Value")).to_be_focused()
    assert workbench.view.locator(".figure").count() == 0

    # The service's bounds are fractions, and a folded field is brought into sight.
    limits = workbench.unfold("Limits of the mandate")
    workbench.enter({"No-trade band": "150", "Safe rate": "60"})
    workbench.unfold("Limits of the mandate")
    expect(limits).not_to_have_attribute("open", "")
    workbench.submit({"Value": "10,000,000", "Accepted gap risk": "1"})
    assert workbench.error_beside("No-trade band") == "Input should be less than or equal to 100%"
    assert workbench.error_beside("Safe rate") == "Input should be at most 50% in size"
    expect(workbench.field("Value")).to_have_attribute("aria-invalid", "false")

    workbench.submit({"No-trade band": "0", "Safe rate": "2", "Least exposure": "120"})
    assert "is above" in workbench.error_beside("Least exposure")
    assert "0.2 is 20%" not in workbench.error_beside("Least exposure")
    workbench.unfold("Dates and repairs")
    workbench.submit({"Least exposure": "0", "From": "2018-10-01"})
    assert "needs at least" in workbench.error_beside("Series")
    workbench.submit({"From": ""})
    assert workbench.view.locator("[aria-invalid=true]").count() == 0
    assert workbench.figure("Gap probability") == "1% a week"


def test_an_error_finds_its_strategy_after_another_is_removed(visit):
    workbench = visit("backtest")
    workbench.refusals = {422}
    workbench.unfold("TIPP 4").get_by_role("button", name="Remove this strategy").click()
    workbench.view.get_by_role("button", name="Add a strategy").click()
    added = workbench.view.locator(".list > .fields > details").last
    workbench.enter({"Multiplier": "-3"}, added).submit()
    assert workbench.error_beside("Multiplier", added) == "Input should be greater than or equal to 0"
    workbench.enter({"Multiplier": "3", "Kind of floor": "None"}, added).submit()
    assert "It has no floor" in workbench.error_beside("Kind of floor", added)
    workbench.enter({"Kind of floor": "Grows with cash"}, added).submit()
    assert list(workbench.rows("Strategies over their floors")) == [
        "Dynamic CPPI, at most 6",
        "Buy and hold 100%",
        "CPPI 3",
    ]


def test_a_warning_stands_beside_its_figure(visit):
    workbench = visit().submit({"Value": "8,000,000"})
    assert (workbench.figure("Trade"), workbench.warnings("Trade")) == ("Sell 4,000,000", ["floor_breached"])
    expect(workbench.card("Gap probability")).to_contain_text("already below the floor")

    workbench.submit({"Value": "10,000,000", "Floor": "0.9"})
    assert (workbench.warnings("Trade"), workbench.warnings("Data")) == (["suspect_unit"], [])

    workbench.unfold("Limits of the mandate")
    workbench.submit({"Floor": "9,000,000", "Least exposure": "90", "Model": "garch-gpd"})
    assert workbench.warnings("Gap probability") == ["floor_not_protected"]
    assert workbench.warnings("Multiplier") == ["bounded_tail"]


def test_a_late_answer_never_replaces_a_newer_one(visit):
    workbench = visit()
    workbench.page.evaluate(_HOLD_NEXT_ANSWER)
    workbench.field("Accepted gap risk").fill("0.5")
    expect(workbench.panel).to_have_attribute("data-state", "stale")
    workbench.page.keyboard.press("Tab")
    workbench.page.wait_for_function("() => window.release !== undefined")
    workbench.submit({"Accepted gap risk": "0.2"})
    workbench.page.evaluate(_RELEASE)
    assert workbench.settle().figure("Gap probability") == "0.2% a week"


def test_a_failure_on_the_way_is_explained_and_can_be_retried(visit):
    workbench = visit()
    workbench.refusals = {502, 429}
    workbench.page.route("**/multiplier", lambda route: route.fulfill(status=502, body="<h1>Bad gateway</h1>"), times=1)
    expect(workbench.submit().view.get_by_role("alert")).to_contain_text("HTTP 502")
    # A busy service is asked again without a word.
    busy = {"status": 429, "headers": {"Retry-After": "0.05"}, "json": {"status": 429, "detail": "Busy."}}
    workbench.page.route("**/multiplier", lambda route: route.fulfill(**busy), times=2)
    # Without the chart's data, the figures still stand.
    workbench.page.route("**/batch", lambda route: route.fulfill(status=502), times=1)
    workbench.view.get_by_role("button", name="Try again").click()
    assert workbench.settle().figure("Gap probability") == "0.1% a week"
    expect(workbench.view.get_by_role("alert")).to_contain_text("Part of the result is missing")


def test_the_keyboard_is_enough(visit):
    workbench = visit()
    page = workbench.page
    # Listening starts a moment after it is asked for, which a key press would outrun.
    page.on("filechooser", lambda _: None)

    def tab_to(target, key="Tab"):
        wanted = target.element_handle()
        for _ in range(60):
            page.keyboard.press(key)
            if wanted.evaluate("element => element === document.activeElement"):
                assert wanted.evaluate("element => getComputedStyle(element).outlineStyle") == "solid"
                return
        raise AssertionError(f"{key} never reached {target}")

    tab_to(workbench.view.get_by_role("button", name="choose a file"))
    with page.expect_file_chooser():
        page.keyboard.press("Enter")
    tab_to(workbench.field("Accepted gap risk"))
    page.keyboard.type("0.5\n")
    assert workbench.settle().figure("Gap probability") == "0.5% a week"
    tab_to(workbench.view.get_by_role("button", name="Copy as curl"), "Shift+Tab")
    page.keyboard.press("Enter")
    expect(workbench.view.get_by_text("curl copied.")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == workbench.curl_line()

    tab_to(page.get_by_role("link", name="Backtest"), "Shift+Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Backtest")).to_be_focused()
    page.go_back()
    assert workbench.field("Accepted gap risk").input_value() == "0.5"
