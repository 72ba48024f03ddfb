"""The service as docs/deployment.md sets it up: with a key file, behind nginx with TLS, and before PgBouncer."""

import socket
import ssl
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright
from typer.testing import CliRunner

import cppi
from cppi.api.keys import new_key
from cppi.cli.main import app as command
from tests.support.intermediaries import Nginx, PgBouncer
from tests.support.jobs import simulation
from tests.support.processes import Service, free_port, wait_until
from tests.support.programs import chromium
from tests.support.routine import FUND, PRICES, refusal
from tests.web.driving import Workbench

(READ, READ_LINE), (ADMIN, ADMIN_LINE) = new_key("desk", "read"), new_key("operations", "admin")


@pytest.fixture(scope="module")
def site(postgres, tmp_path_factory):
    keys, direct = tmp_path_factory.mktemp("site") / "keys", postgres.new_database()
    keys.write_text(f"{READ_LINE}\n{ADMIN_LINE}\n")
    settings = {"api_key_file": keys, "path_prefix": "/risk/cppi", "trusted_proxies": "127.0.0.1"}
    with ExitStack() as stack:
        pooler = stack.enter_context(PgBouncer(direct))
        service = stack.enter_context(Service(pooler.url, direct_database_url=direct, **settings))
        proxy = stack.enter_context(Nginx(service.port))
        yield SimpleNamespace(url=proxy.url, certificate=proxy.certificate, service=service)
        assert [line for line in service.records() if line["level"] != "info"] == []


@pytest.fixture
def trusting(site, monkeypatch):
    """A private authority, in an office whose proxy cannot reach this machine."""
    monkeypatch.setenv("SSL_CERT_FILE", str(site.certificate))
    monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{free_port()}")


def test_the_smoke_test_passes_with_a_key_that_only_reads(site, trusting):
    result = CliRunner().invoke(command, ["smoke", site.url, "--api-key", READ])
    assert result.exit_code == 0, result.output


def test_a_certificate_is_checked_on_loopback_too(site, monkeypatch, tmp_path):
    with cppi.Client(site.url) as client:
        assert "set SSL_CERT_FILE" in refusal(503, "service_unreachable", client.health)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "missing.pem"))
    assert "SSL_CERT_FILE" in refusal(422, "invalid_setting", cppi.Client, site.url)


def test_the_client_stores_decides_and_runs_a_job(site, trusting):
    with cppi.Client(site.url, ADMIN) as client:
        for series_id in ("..", "沪深 300?#%"):
            assert client.put_series(series_id, PRICES).id == series_id
        assert client.replay_decision(client.multiplier(series="..", portfolio=FUND).decision_id).agrees
        job = client.submit_job("guarantee", **simulation(4096))
        assert client.wait_for_job(job, timeout=120) == client.guarantee(**simulation(4096))


def test_locations_lead_back_through_the_proxy(site):
    trust, key = ssl.create_default_context(cafile=site.certificate), {"Authorization": f"Bearer {READ}"}
    with httpx.Client(verify=trust, headers=key, trust_env=False) as http:
        submitted = http.post(f"{site.url}/jobs", json={"kind": "guarantee", "request": simulation(4096)})
        assert http.get(submitted.url.join(submitted.headers["location"])).json()["id"] == submitted.json()["id"]
        assert http.get(f"{site.url}/jobs/").headers["location"] == f"{site.url}/jobs"


def test_the_refusal_of_a_large_body_gets_through_the_proxy(site):
    trust, key = ssl.create_default_context(cafile=site.certificate), {"Authorization": f"Bearer {READ}"}
    with httpx.Client(verify=trust, headers=key, trust_env=False) as http:
        assert [http.put(f"{site.url}/series/x", content=b"1" * 5_000_000).status_code for _ in range(5)] == [403] * 5


def test_a_forwarded_address_is_believed_only_from_a_listed_proxy(site, service):
    def logged_client(server, source):
        name = f"forwarded-{source}"
        with socket.create_connection(("127.0.0.1", server.port), source_address=(source, 0)) as connection:
            head = f"Host: localhost\r\nX-Request-ID: {name}\r\nX-Forwarded-For: 127.0.0.8, 127.0.0.9"
            connection.sendall(f"GET /models HTTP/1.1\r\n{head}\r\n\r\n".encode())
            return wait_until(lambda: [line["client"] for line in server.records() if line.get("request_id") == name])

    assert logged_client(site.service, "127.0.0.1") == ["127.0.0.9"]
    assert logged_client(site.service, "127.0.0.2") == ["127.0.0.2"]
    assert logged_client(service, "127.0.0.1") == ["127.0.0.1"]


def test_the_workbench_and_the_api_docs_work_in_a_browser(site):
    with sync_playwright() as playwright:
        profile = playwright.chromium.launch(executable_path=chromium()).new_context(ignore_https_errors=True)
        profile.add_init_script(f"sessionStorage.setItem('cppi-api-key', '{READ}')")
        workbench = Workbench(profile.new_page(), site).open("this-week", charts=False, wait=True)
        expect(workbench.panel).to_have_attribute("data-state", "ready")
        workbench.page.get_by_role("link", name="API docs").click()
        workbench.page.get_by_role("button", name="/health").first.click()
        workbench.page.get_by_role("button", name="Try it out").click()
        with workbench.page.expect_response(f"{site.url}/health") as answer:
            workbench.page.get_by_role("button", name="Execute").click()
        assert answer.value.ok
        assert [fault for fault in workbench.close() if not fault.startswith("data:")] == []
