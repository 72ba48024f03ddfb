"""A connection that breaks after the service has done the work."""

import pickle
import re
import threading
import uuid
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import cppi
from cppi.client.writes import stores
from cppi.errors import CppiError
from tests.support.data import SP500
from tests.support.processes import free_port
from tests.support.routine import FUND, refusal


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr("cppi.client.transport._RETRY_PAUSES", (0, 0, 0))


@pytest.fixture
def decision():
    return {"series": SP500, "model": "riskmetrics", "portfolio": FUND | {"id": uuid.uuid4().hex}}


@contextmanager
def client_through_faults(service, *faults):
    """A relay passes every call on. It loses the first answers: None hangs up, and a status is a proxy's own page."""
    remaining = list(faults)

    class Relay(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            real = service.http.post(self.path, content=body, headers=dict(self.headers))
            status, content = (remaining.pop(0), b"<h1>Proxy</h1>") if remaining else (real.status_code, real.content)
            if status:
                self.send_response(status)
                self.end_headers()
                self.wfile.write(content)

    with HTTPServer(("127.0.0.1", 0), Relay) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            with cppi.Client(f"http://127.0.0.1:{server.server_port}") as client:
                yield client
        finally:
            server.shutdown()


def recorded(service, decision):
    found = service.http.get("/decisions", params={"portfolio": decision["portfolio"]["id"]}).json()["decisions"]
    return [each["id"] for each in found]


def test_a_write_is_repeated_and_stored_once(service, decision):
    with client_through_faults(service, None, 502, 503) as client:
        first = client.multiplier(**decision)
    with client_through_faults(service, 502) as client:
        (second,) = client.multiplier_batch([cppi.MultiplierRequest(**decision)]).results
    assert recorded(service, decision) == [second.decision_id, first.decision_id]


@pytest.mark.parametrize(("faults", "code"), [([None] * 4, "outcome_unknown"), ([504], "unexpected_answer")])
def test_an_unknown_outcome_comes_with_the_key_that_settles_it(service, decision, faults, code):
    with client_through_faults(service, *faults) as client:
        with pytest.raises(CppiError, match="may be stored") as caught:
            client.multiplier(**decision)
        error = pickle.loads(pickle.dumps(caught.value))
        assert (error.code, error.idempotency_key in error.detail) == (code, True)
        repeated = client.multiplier(**decision, idempotency_key=error.idempotency_key)
    assert recorded(service, decision) == [repeated.decision_id]


def test_what_cannot_have_been_stored_is_not_called_unknown(service, decision):
    with client_through_faults(service, None, None) as client:
        assert "lost" in refusal(503, "service_unreachable", client.multiplier, series=SP500)
        refusal(422, "invalid_alpha", client.multiplier, **decision, alpha=0.99)
    with cppi.Client(f"http://127.0.0.1:{free_port()}") as client:
        assert "stored" not in refusal(503, "service_unreachable", client.multiplier, **decision)


def test_the_client_knows_every_route_that_takes_an_idempotency_key(service, decision):
    for path, operations in service.http.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            takes_key = "Idempotency-Key" in [parameter["name"] for parameter in operation.get("parameters", ())]
            body = decision | {"requests": [decision]}
            assert stores(method.upper(), re.sub(r"\{.*\}", "x", path), body) == takes_key, (method, path)
