"""Every route against every role. The rights are written out here again, so that the service's table is checked."""

import re
from functools import partial

import pytest

from cppi.api.roles import ROLES
from tests.support.data import SP500
from tests.support.jobs import FORMULA
from tests.support.processes import problem
from tests.support.routine import FUND, PRICES, rows
from tests.support.serving import LocalApp

KEYS = {role: f"{role}-0a1b2c" for role in ("read", "decide", "admin", "metrics")}
LISTED = [f"the-{role}:{role}:{key}" for role, key in KEYS.items()] + ["other:read:other-3d", "bare-4e", "bare-5f"]
KEYS |= {"other": "other-3d", "bare": "bare-4e", "second bare": "bare-5f"}
DECISION = {"series": SP500, "model": "riskmetrics", "portfolio": FUND}


def allowed(method, path):
    """The least role first."""
    if path in ("/health", "/ready"):
        return list(KEYS)
    if path == "/metrics":
        return ["metrics", "admin", "bare"]
    if method in ("PUT", "DELETE") and not path.startswith("/jobs"):
        return ["admin", "bare"]
    return ["decide", "admin", "bare"] if path.endswith("/observations") else ["read", "decide", "admin", "bare"]


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return LocalApp(database_url=f"sqlite:///{tmp_path_factory.mktemp('roles') / 'cppi.db'}", api_keys=LISTED)


@pytest.fixture
def call(app):
    def send(key, method, path, body=None, **headers):
        return app.call(method, path, json=body, headers={"Authorization": f"Bearer {KEYS[key]}", **headers})

    return send


def test_every_route_has_a_rule_and_holds_every_role_to_it(app, call):
    paths = app.call("GET", "/openapi.json").json()["paths"]
    routes = [(method.upper(), path) for path in paths for method in paths[path]]
    assert [route for route in map(" ".join, routes) if route not in ROLES] == []
    for method, path in routes:
        for key in ("read", "decide", "admin", "metrics", "bare"):
            response = call(key, method, re.sub(r"\{.*\}", "x", path))
            if key in allowed(method, path):
                assert response.status_code not in (401, 403, 500), (key, method, path)
            else:
                assert f"needs the role `{allowed(method, path)[0]}`" in problem(response, 403)["detail"]


def test_a_route_without_a_rule_needs_every_right(call, monkeypatch):
    monkeypatch.delitem(ROLES, "GET /models")
    assert [call(key, "GET", "/models").status_code for key in ("decide", "admin")] == [403, 200]


def test_only_a_key_that_decides_records_and_its_name_is_kept(call):
    plain = DECISION | {"portfolio": FUND | {"id": None}}
    assert call("read", "POST", "/multiplier", plain).is_success
    assert call("read", "POST", "/multiplier/batch", {"requests": [plain]}).is_success
    for path, body in [("/multiplier", DECISION), ("/multiplier/batch", {"requests": [plain, DECISION]})]:
        for headers in ({}, {"Idempotency-Key": path}):
            assert "`decide`" in problem(call("read", "POST", path, body, **headers), 403)["detail"]
        call("decide", "POST", path, body).raise_for_status()
    call("bare", "POST", "/multiplier", DECISION).raise_for_status()
    recorded = call("read", "GET", "/decisions?portfolio=fund").json()["decisions"]
    assert [decision["key_name"] for decision in recorded] == [None, "the-decide", "the-decide"]


def test_each_version_of_a_series_names_its_key(call):
    call("admin", "PUT", "/series/index", rows(PRICES, last=-5)).raise_for_status()
    call("decide", "POST", "/series/index/observations", rows(PRICES, -5)).raise_for_status()
    versions = call("read", "GET", "/series/index/versions").json()["versions"]
    assert [version["key_name"] for version in versions] == ["the-decide", "the-admin"]


def test_a_job_names_its_key_and_only_that_or_an_admin_cancels_it(call):
    submit = partial(call, method="POST", path="/jobs", body={"kind": "guarantee", "request": FORMULA})
    first, second, unnamed = (submit(key).headers["location"] for key in ("read", "read", "bare"))
    for key, job in [("other", first), ("decide", first), ("read", unnamed)]:
        assert "`admin`" in problem(call(key, "DELETE", job), 403)["detail"]
    assert call("other", "GET", first).json()["status"] == "queued"
    for key, job in [("read", first), ("admin", second)]:
        cancelled = call(key, "DELETE", job).json()
        assert (cancelled["status"], cancelled["key_name"]) == ("cancelled", "the-read")


def test_each_caller_has_idempotency_keys_of_its_own(call):
    body, headers = DECISION | {"portfolio": FUND | {"id": "shared"}}, {"Idempotency-Key": "monday"}
    keys = ["decide", "admin", "bare", "second bare"]
    made = [call(key, "POST", "/multiplier", body, **headers).json()["decision_id"] for key in keys * 2]
    assert (len(set(made)), made[:4]) == (4, made[4:])
