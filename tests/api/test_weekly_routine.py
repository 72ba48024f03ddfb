"""The routes for series, decisions and batches, on a running service."""

import json
import uuid
from urllib.parse import quote

import httpx
import pytest

from cppi.operations.data.series import delete_series
from tests.support.data import SP500, real_file
from tests.support.processes import Service, problem
from tests.support.routine import FUND, PRICES, append, ask, put, rows

CSV = b"Date,Open,Close\n2024-03-04,1,100.5\n2024-03-05,2,101\n"
JSON = json.dumps({"dates": ["2024-03-04", "2024-03-05"], "prices": [100.5, 101]}).encode()


def form(**parts):
    return httpx.Request("PUT", "http://127.0.0.1", **parts).read()


@pytest.fixture
def route():
    return f"/series/{uuid.uuid4().hex}"


@pytest.mark.parametrize("content_type", [None, "application/json", "multipart/form-data", "text/csv"])
@pytest.mark.parametrize(
    ("content", "column"),
    [
        (CSV, "Close"),
        (b"\xef\xbb\xbf \n" + JSON, None),
        (form(files={"upload": ("a.xlsx", CSV)}), "Close"),
        (form(files={"file": (None, CSV)}), "Close"),
        (form(files={"file": ("a.json", JSON)}), None),
    ],
    ids=["csv", "json", "form", "form-without-name", "json-in-form"],
)
def test_the_content_tells_the_format(service, route, content, column, content_type):
    headers = {"content-type": content_type} if content_type else {}
    stored = service.http.put(route, content=content, headers=headers).json()
    assert (stored["column"], stored["first"]) == (column, {"date": "2024-03-04", "value": 100.5})


def test_options_come_from_the_query_or_the_form(service, route):
    assert service.http.put(route, files={"file": CSV}, data={"column": "open"}).json()["last"]["value"] == 2
    doubtful = "Date;Close\n2024-03-04;1,234\n2024-03-05;1,250\n"
    assert problem(service.http.put(route, content=doubtful))["code"] == "ambiguous_numbers"
    assert service.http.put(route, content=doubtful, params={"decimal": "comma"}).json()["last"]["value"] == 1.25
    stored = service.http.put(route, json={"returns": [1.6, -2]}, params={"kind": "returns", "unit": "percent"})
    assert stored.json()["first"] == {"date": None, "value": 0.016}


@pytest.mark.parametrize(
    ("content", "query", "status", "code"),
    [
        (CSV, {"colum": "Close"}, 422, "invalid_request"),
        (JSON, {"column": "Close"}, 422, "conflicting_options"),
        (JSON, {"kind": "returns"}, 422, "conflicting_options"),
        (form(files={"file": CSV}, data={"column": "Open"}), {"column": "Close"}, 422, "conflicting_options"),
        (form(files={"file": CSV}, data={"colum": "Open"}), {}, 422, "invalid_request"),
        (form(files={"a": CSV, "b": CSV}), {}, 422, "invalid_form"),
        (form(files={"column": (None, "Close")}), {}, 422, "invalid_form"),
        (form(files={"file": CSV})[:-45], {}, 400, "invalid_form"),
        (b"{prices: [1]}", {}, 400, "invalid_json"),
        (b"[100, 101]", {}, 422, "invalid_request"),
        (b"", {}, 422, "empty_file"),
        (bytes(16_000_001), {}, 413, "body_too_large"),
    ],
    ids=lambda value: "body" if isinstance(value, bytes) else None,
)
def test_a_bad_upload_stores_nothing(service, route, content, query, status, code):
    assert problem(service.http.put(route, content=content, params=query), status)["code"] == code
    problem(service.http.get(route), 404)


def test_real_exports_are_stored(service, route):
    """Independent oracle: each file's rows, as listed beside it."""
    for name, right in json.loads(real_file("vendor", "expected.json").read_text(encoding="utf-8")).items():
        stored = service.http.put(
            route, content=real_file("vendor", name).read_bytes(), params=right.get("query")
        ).json()
        assert stored["observations"] == right["n"]
        assert stored["last"] == {"date": right["last_date"], "value": pytest.approx(right["last_value"])}


@pytest.mark.parametrize("name", ["沪深 300", "^GSPC?x=1#%20", "'; DROP TABLE series; --", "versions", "é" * 200])
def test_any_printable_id_stays_text(service, name):
    route = f"/series/{quote(name, safe='')}"
    assert service.http.put(route, json=PRICES, headers={"Idempotency-Key": name[:99].encode()}).json()["id"] == name
    decision = service.post("/multiplier", series={"id": name}, portfolio=FUND | {"id": name})
    (listed,) = service.http.get("/decisions", params={"portfolio": name}).json()["decisions"]
    assert (listed["portfolio"], listed["result"]) == (name, decision)
    assert service.http.get(f"{route}/versions").json()["versions"][0]["id"] == name
    assert service.http.delete(route).json()["id"] == name


@pytest.mark.parametrize("name", ["EUR%2FUSD", "a%00", "%BB%A6", "x" * 201])
def test_an_impossible_id_is_explained(service, name):
    assert problem(service.http.put(f"/series/{name}", content=CSV))["code"] == "invalid_series_id"


def test_a_query_that_would_be_ignored_is_refused(service, route):
    service.http.put(route, content=CSV)
    problem(service.http.delete(route, params={"version": 1}))
    problem(service.http.post(f"{route}/observations", json=json.loads(JSON), params={"unit": "percent"}))
    problem(service.http.get("/decisions", params={"portfolo": "fund"}))
    assert service.http.get(route, params={"version": 1, "start": "2024-03-05"}).json()["prices"] == [101]


def test_a_retried_form_is_the_same_request_despite_its_boundary(service, route):
    headers = {"Idempotency-Key": route}
    first = service.http.put(route, files={"file": CSV}, headers=headers).json()
    service.http.put(route, json=PRICES)
    assert service.http.put(route, files={"file": CSV}, headers=headers).json() == first
    problem(service.http.put(route, json=PRICES, headers=headers), 409)


def test_a_malformed_element_does_not_spoil_a_batch(service):
    content = b'{"requests": [{"series": %s}, "text", {"series": {"prices": [1e999]}}]}' % json.dumps(SP500).encode()
    response = service.http.post("/multiplier/batch", content=content, headers={"content-type": "application/json"})
    good, text, infinite = response.json()["results"]
    assert good["multiplier"] == service.post("/multiplier", series=SP500)["multiplier"]
    assert (text["status"], infinite["errors"][0]["loc"]) == (422, ["series", "prices", 0])


def test_the_api_docs_show_types_and_examples_that_run(service, route):
    document = service.http.get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    assert schemas["BatchRequest"]["properties"]["requests"]["items"] == {
        "$ref": "#/components/schemas/MultiplierRequest"
    }
    assert service.post("/multiplier/batch", **schemas["BatchRequest"]["examples"][0])["warnings"] == []
    upload = document["paths"]["/series/{id}"]["put"]["requestBody"]["content"]["application/json"]
    assert all(form["$ref"].rpartition("/")[2] in schemas for form in upload["schema"]["oneOf"])
    service.http.put(route, json=upload["example"])
    assert service.post(f"{route}/observations", **schemas["AppendRequest"]["examples"][0])["version"] == 2


def test_a_change_by_another_process_is_seen_at_once(open_context, postgres):
    url = postgres.new_database()
    writer = open_context(url)
    with Service(url, wait_for="/health") as reader:

        def assert_serves(series):
            stored = reader.post("/multiplier", series={"id": "index"}, model="riskmetrics")
            assert stored["model"]["id"] == ask(writer, series, model="riskmetrics").model.id

        put(writer, "index", rows(PRICES, last=-5))
        assert_serves(rows(PRICES, last=-5))
        append(writer, "index", rows(PRICES, -5))
        assert_serves(PRICES)
        delete_series("index", writer)
        problem(reader.http.post("/multiplier", json={"series": {"id": "index"}}), 404)
        put(writer, "index", rows(PRICES, 200))
        assert_serves(rows(PRICES, 200))
