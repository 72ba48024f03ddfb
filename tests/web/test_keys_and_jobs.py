"""On a service of their own, which is under a path prefix, needs a key and has a short limit on direct calls."""

import base64
import re
import zlib

import pytest
from playwright.sync_api import expect

from tests.support.data import daily_prices
from tests.support.processes import Service, wait_until
from tests.web.driving import MARKUP, figure_in, price_file

KEY, ADMIN_KEY = "a-key-that-only-reads", "a-key-with-every-right"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('guarded') / 'cppi.db'}"
    keys = f"analyst:read:{KEY},owner:admin:{ADMIN_KEY}"
    with Service(url, api_keys=keys, max_request_seconds=1, path_prefix="/risk/cppi") as running:
        # A request that lost the prefix then counts as one to another host.
        running.url += "/risk/cppi"
        running.http.headers["Authorization"] = f"Bearer {ADMIN_KEY}"
        yield running


def give_key(workbench, key):
    expect(workbench.field("API key", workbench.dialog)).to_be_focused()
    workbench.page.keyboard.type(f"{key}\n")


@pytest.fixture
def pricing(visit, guarded):
    """The Guarantee view, with a simple contract entered."""
    workbench = visit("guarantee", at=guarded, wait=False)
    workbench.refusals = {401, 422}
    give_key(workbench, KEY)
    workbench.enter({"Prices follow": "Geometric Brownian motion", "Greeks": False})
    workbench.unfold("Engine")
    return workbench


def start_long_job(workbench):
    """Its id."""
    workbench.enter({"Paths": "8,000,000"})
    with workbench.page.expect_response(
        lambda answer: "8000000" in (answer.request.post_data or "") and answer.ok
    ) as job:
        workbench.view.locator(".inputs [type=submit]").click()
    expect(workbench.panel.locator("> .status")).to_contain_text(re.compile("job|worker"))
    return job.value.json()["id"]


def test_a_key_is_asked_for_once_and_never_shown(visit, guarded):
    workbench = visit(at=guarded, wait=False)
    workbench.refusals = {401}
    page = workbench.page
    expect(workbench.dialog).to_have_count(1)
    page.keyboard.press("Escape")
    expect(page.get_by_role("alert")).to_contain_text("needs an API key")
    page.get_by_role("button", name="Try again").click()
    give_key(workbench, "ключ")
    assert "no key has" in workbench.error_beside("API key", workbench.dialog)
    workbench.field("API key", workbench.dialog).clear()
    give_key(workbench, "wrong")
    expect(workbench.dialog).to_contain_text("did not accept that key")
    give_key(workbench, KEY)
    shown = workbench.settle().figure("Multiplier")
    assert KEY not in page.content()
    assert f"{workbench.run_curl(CPPI_API_KEY=KEY)['multiplier']:.2f}" == shown
    packed = workbench.copy("Copy link").split("?")[1]
    assert KEY.encode() not in zlib.decompress(base64.urlsafe_b64decode(f"{packed}=="))

    page.reload()
    assert workbench.settle().figure("Multiplier") == shown
    page.get_by_role("button", name="Forget key").click()
    expect(workbench.dialog).to_contain_text("This service needs a key")


def test_funds_are_watched_with_a_key_that_only_reads(visit, guarded):
    workbench = visit("funds", at=guarded, wait=False)
    workbench.refusals = {401, 403, 404}
    give_key(workbench, KEY)
    expect(workbench.card("No decision is recorded yet")).to_be_visible()

    # A fall of 12% ends the second of these four weeks, and the last one is still open.
    history, name = daily_prices(600), f"=A1/{MARKUP}"
    history["prices"][595:] = [0.88 * price for price in history["prices"][595:]]
    for series in ("index", "gone"):
        guarded.http.put(f"/series/{series}", json=history).raise_for_status()
    weeks = [(name, "index", day) for day in history["dates"][585::5]]
    for fund, series, day in [*weeks, ("orphan", "gone", None), ("..", "index", None)]:
        portfolio = {"id": fund, "value": 100, "floor": 90}
        guarded.post("/multiplier", series={"id": series, "end": day}, model="riskmetrics", portfolio=portfolio)
    guarded.http.delete("/series/gone")

    # The list stands beside a record that cannot be shown.
    assert "No decision is recorded for" in workbench.submit({"Portfolio": "nobody"}).error_beside("Portfolio")
    workbench.view.get_by_role("button", name="..").click()
    expect(workbench.view.get_by_role("alert")).to_contain_text("A browser cannot ask")
    workbench.view.get_by_role("button", name="orphan").click()
    expect(workbench.card("Data")).to_contain_text("deleted series 'gone'")
    workbench.view.get_by_role("button", name=name).press("Enter")
    expect(workbench.card("Data")).to_contain_text("3 closed periods")
    record = workbench.settle().run_python(CPPI_API_KEY=KEY)
    assert record == workbench.run_curl(CPPI_API_KEY=KEY)
    assert workbench.rows("Portfolios")[f"{name}shown"][0] == workbench.figure("Traffic light") == "Red"
    traces = workbench.traces("Losses against the forecast")
    assert traces["Forecast loss quantile"]["y"] == [period["loss_quantile"] for period in record["periods"]]
    assert traces["Breach"]["x"] == [history["dates"][595]]
    workbench.card("Latest decision").get_by_role("button", name="Replay").press("Enter")
    expect(workbench.card("Latest decision").get_by_role("status")).to_contain_text("agrees")
    assert workbench.download("Periods")[1]["portfolio"] == [f"'{name}"] * 3
    assert workbench.view.locator("img, b").count() == 0
    workbench.assert_fits_a_phone()

    workbench.drop("new.csv", price_file().encode())
    expect(workbench.dialog).to_contain_text(re.compile("may not store new.csv.*admin"))
    give_key(workbench, ADMIN_KEY)
    wait_until(lambda: guarded.http.get("/series/new").is_success, what="the upload")


def test_a_job_shows_its_progress_and_can_be_cancelled(pricing, guarded):
    # With endless patience, only the service's refusal can lead to a job.
    pricing.page.evaluate("() => { AbortSignal.timeout = () => new AbortController().signal; }")
    job = start_long_job(pricing)
    status = pricing.panel.locator("> .status")
    expect(status.get_by_role("progressbar")).to_have_attribute("value", re.compile(r"^0\.\d*[1-9]"))
    expect(status).to_contain_text(re.compile(r"Running as a job: \d+%"))
    assert pricing.request()["kind"] == "guarantee"
    status.get_by_role("button", name="Cancel").click()
    assert guarded.outcome(job)["status"] == "cancelled"
    expect(status).to_contain_text("Cancelled.")
    assert pricing.view.locator(".figure").count() == 0

    # So is one that nobody waits for any longer.
    replaced = start_long_job(pricing)
    abandoned = start_long_job(pricing)
    assert guarded.outcome(replaced)["status"] == "cancelled"
    pricing.page.goto("about:blank")
    assert guarded.outcome(abandoned)["status"] == "cancelled"


def test_a_slow_call_becomes_a_job_with_the_same_answer(pricing, guarded):
    # The direct call is never answered, and one poll fails as in a restart.
    pricing.refusals.add(503)
    pricing.page.route("**/guarantee", lambda route: route.request.post_data_json["scenarios"] or route.fallback())
    pricing.page.route("**/jobs/*", lambda route: route.fulfill(status=503), times=1)
    pricing.submit({"Paths": "2,048"})
    assert figure_in(pricing.figure("Value")) == pytest.approx(pricing.run_curl(CPPI_API_KEY=KEY)["value"], abs=0.5)
    assert guarded.http.get("/jobs").json()["jobs"][0]["status"] == "succeeded"
