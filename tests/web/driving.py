"""The workbench in Chromium, driven by the labels and headings that a user reads."""

import csv
import json
import os
import re
import subprocess
import sys
from urllib.parse import quote

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.data import daily_prices

# Generous, for a loaded machine: only a failing test waits this long.
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)

MARKUP = "<img src=x onerror=alert(1)><b>&amp; 'q'"
_VIEW = ".view:not([hidden])"
_BUSY = "[data-state=working], [data-state=filling]"
_OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
_EXISTS = "selector => document.querySelector(selector) !== null"
_DROP = """([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


class Workbench:
    def __init__(self, page, service):
        self.page, self.service = page, service
        self.view, self.dialog = page.locator(_VIEW), page.get_by_role("dialog")
        self.panel = self.view.locator(".results > .panel")
        self.refusals = set()
        """The HTTP statuses that the test provokes. Chromium logs each as an error."""
        self._errors, self._addresses, self._busy = [], [], _BUSY
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda message: message.type in ("error", "warning") and self._errors.append(message.text))
        page.on("pageerror", lambda error: self._errors.append(str(error)))
        page.on("request", lambda request: self._addresses.append(request.url))

    def open(self, view, charts, wait):
        if charts:
            self._busy += ", cppi-chart:not([data-drawn])"
        else:
            # Parsing plotly takes longer than most tests.
            self.page.route("**/plotly.min.js", lambda route: route.fulfill(body="", content_type="text/javascript"))
        self.page.goto(f"{self.service.url}/#{view}")
        return self.settle() if wait else self

    def close(self):
        """What went wrong on the page."""
        self.page.close()
        provoked = [f"status of {status}" for status in self.refusals]
        outside = [url for url in self._addresses if not url.removeprefix("blob:").startswith(f"{self.service.url}/")]
        return outside + [error for error in self._errors if not any(text in error for text in provoked)]

    @staticmethod
    def series_route(name):
        return f"/series/{quote(name, safe='')}"

    def settle(self):
        self.page.wait_for_function(_EXISTS, arg=f"{_VIEW}:not(:has({self._busy}))", polling=20)
        return self

    def go(self, title):
        self.page.get_by_role("link", name=title).click()
        expect(self.view.locator("h1")).to_have_text(title)
        return self.settle()

    def field(self, label, within=None):
        named = re.compile(rf"^{re.escape(label)}( \(%\))?$")
        return (
            (within or self.view).get_by_label(named).locator("visible=true").and_(self.page.locator("input, select"))
        )

    def unfold(self, summary):
        group = self.view.locator(f"details:has(> summary:text-is({json.dumps(summary)})):visible").first
        group.locator("> summary").click()
        return group

    def enter(self, values, within=None):
        """By label: text to type, an option's label, or whether to tick."""
        for label, value in values.items():
            field = self.field(label, within)
            if isinstance(value, bool):
                field.set_checked(value)
            elif field.evaluate("field => field.tagName") == "SELECT":
                field.select_option(label=value)
            else:
                field.fill(value)
        return self

    def submit(self, values=None):
        self.enter(values or {})
        self.view.locator(".inputs [type=submit]").click()
        return self.settle()

    def error_beside(self, label, within=None):
        field = self.field(label, within)
        expect(field).to_have_attribute("aria-invalid", "true")
        return self.page.locator(f"#{field.get_attribute('aria-describedby').split()[0]}").inner_text()

    def card(self, title):
        return self.view.get_by_role("region", name=title, exact=True)

    def figure(self, title):
        return self.card(title).locator(".figure").inner_text()

    def warnings(self, title):
        return self.card(title).locator("[data-code]").evaluate_all("items => items.map((item) => item.dataset.code)")

    def rows(self, title):
        """A card's table: the first line of each cell, by that of the row's heading."""
        rows = self.card(title).locator("tbody tr:not(.remarks)")
        cells = rows.evaluate_all("rows => rows.map((row) => [...row.cells].map((cell) => cell.innerText))")
        return {row[0].split("\n")[0]: [cell.strip().split("\n")[0] for cell in row[1:]] for row in cells}

    def traces(self, title):
        """What plotly has drawn in a card, or would draw if the test had loaded it, by name."""
        drawn = (
            "chart => (chart.data ?? chart.describe().traces.filter(Boolean)).map(({ name, x, y }) => ({ name, x, y }))"
        )
        return {trace["name"]: trace for trace in self.card(title).locator("cppi-chart").evaluate(drawn)}

    def drop(self, name, content):
        self.page.evaluate(_DROP, [name, list(content)])

    def download(self, title):
        """The name of a card's CSV, and its columns by heading."""
        with self.page.expect_download() as download:
            self.card(title).get_by_role("button", name="CSV").click()
        with download.value.path().open(encoding="utf-8-sig", newline="") as file:
            columns = {heading: cells for heading, *cells in zip(*csv.reader(file), strict=True)}
        return download.value.suggested_filename, columns

    def copy(self, label):
        self.view.get_by_role("button", name=label).click()
        expect(self.view.locator(".share [role=status]")).to_contain_text(
            re.compile(f"{label.split()[-1]} copied", re.I)
        )
        return self.page.evaluate("navigator.clipboard.readText()")

    def assert_clean(self):
        expect(self.panel).to_have_attribute("data-state", "ready")
        assert self.view.locator(".warning").all_inner_texts() == []

    def assert_usable(self):
        """By axe's rules of accessibility, and on a phone."""
        report = Axe().run(self.page)
        assert report.violations_count == 0, report.generate_report()
        self.assert_fits_a_phone()

    def assert_fits_a_phone(self):
        self.page.set_viewport_size({"width": 360, "height": 740})
        self.page.wait_for_function(f"() => {_OVERFLOW} === 0")
        expect(self.view.locator(".inputs form")).to_be_hidden()
        self.unfold("Inputs")
        expect(self.view.locator(".inputs form")).to_be_visible()
        assert self.page.evaluate(_OVERFLOW) == 0

    def curl_line(self):
        return self.view.locator("pre.curl").text_content()

    def run_curl(self, **variables):
        """The answer that the view's curl line gets in a shell."""
        return _printed(["sh", "-c", self.curl_line()], variables)

    def run_python(self, **variables):
        return _printed([sys.executable, "-c", self.copy("Copy as Python")], variables)

    def request(self):
        """The body in the curl line."""
        return json.loads(self.curl_line().split("-d '", 1)[1][:-1].replace("'\\''", "'"))


def _printed(command, variables):
    done = subprocess.run(command, env=os.environ | {"no_proxy": "127.0.0.1"} | variables, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout)


def figure_in(text):
    """The first number in a text."""
    return float(re.search(r"-?\d[\d,]*\.?\d*", text.replace("−", "-"))[0].replace(",", ""))


def price_file(header="Date,Close", row="{},{:.4f}", seed=0):
    """Three years of daily closes, as a CSV export."""
    series = daily_prices(750, seed)
    return "\n".join([header, *(row.format(*pair) for pair in zip(series["dates"], series["prices"], strict=True))])
