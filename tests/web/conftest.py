from urllib.parse import quote

import pytest
from playwright.sync_api import sync_playwright

from tests.support.programs import chromium
from tests.web.driving import Workbench


# Not for the session: while Playwright runs, its event loop would stop other tests from starting theirs.
@pytest.fixture(scope="module")
def window():
    program = chromium()
    with sync_playwright() as playwright:
        profile = playwright.chromium.launch(executable_path=program).new_context(
            viewport={"width": 1280, "height": 900},
            permissions=["clipboard-read", "clipboard-write"],
            reduced_motion="reduce",
        )
        # This tab keeps the window open: a new window costs more than most tests.
        profile.new_page()
        yield profile


@pytest.fixture
def visit(window, request):
    """Opens a view in a new tab. Any console error, or request to another host, then fails the test."""
    opened = []

    def open_view(view="this-week", *, at=None, charts=False, wait=True, scheme="light"):
        opened.append(Workbench(window.new_page(), at or request.getfixturevalue("service")))
        opened[-1].page.emulate_media(color_scheme=scheme)
        return opened[-1].open(view, charts=charts, wait=wait)

    yield open_view
    faults = [fault for workbench in opened for fault in workbench.close()]
    assert faults == []


@pytest.fixture
def tidy(service):
    """Deletes the series and surfaces that a test stores on the shared service."""

    def stored():
        lists = {kind: service.http.get(f"/{kind}").json()[kind] for kind in ("series", "surfaces")}
        return {f"/{kind}/{quote(item['id'], safe='')}" for kind, items in lists.items() for item in items}

    before = stored()
    yield
    for route in stored() - before:
        service.http.delete(route)
