"""A path prefix, whether the proxy passes it on or strips it. test_deployment.py puts a real nginx in front."""

import re

import pytest

from tests.support.jobs import FORMULA
from tests.support.processes import problem
from tests.support.serving import LocalApp

PREFIX = "/risk/cppi"
KEY = {"Authorization": "Bearer 0a1b2c"}


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('prefix') / 'cppi.db'}"
    return LocalApp(database_url=url, path_prefix=f"{PREFIX}/", api_keys="0a1b2c")


@pytest.mark.parametrize("passed_on", [PREFIX, ""])
def test_every_address_that_the_service_gives_is_under_the_prefix(app, passed_on):
    job = app.call("POST", f"{passed_on}/jobs", json={"kind": "guarantee", "request": FORMULA}, headers=KEY)
    assert job.headers["location"] == f"{PREFIX}/jobs/{job.json()['id']}"
    assert app.call("GET", f"{passed_on}/jobs/", headers=KEY).headers["location"] == f"http://localhost{PREFIX}/jobs"
    links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", app.call("GET", f"{passed_on}/docs").text)
    assert len(links) >= 3
    for link in links:
        assert link.startswith(f"{PREFIX}/")
        assert app.call("GET", passed_on + link.removeprefix(PREFIX)).is_success
    assert app.call("GET", f"{passed_on}/openapi.json").json()["servers"] == [{"url": PREFIX}]


def test_the_prefix_opens_no_route_and_closes_none(app):
    for passed_on in (PREFIX, ""):
        assert problem(app.call("GET", f"{passed_on}/series"), 401)
        assert app.call("GET", f"{passed_on}/workbench/main.js").is_success
    assert problem(app.call("GET", f"{PREFIX}health"), 401)


def test_the_workbench_is_reached_with_its_closing_slash(app):
    # Its addresses are relative, and would otherwise lose the prefix's last part.
    assert app.call("GET", PREFIX).headers["location"] == f"http://localhost{PREFIX}/"
