"""The service against its own OpenAPI schema."""

import asyncio
import inspect
import re
import threading

import httpx

import cppi
from cppi.api.app import create_app
from cppi.settings import Settings
from tests.support.fuzzing import LIMITS, faults, fuzz
from tests.support.processes import Service
from tests.support.route_examples import run_examples


def test_every_route_s_example_runs_as_it_stands(service):
    for method, path, response in run_examples(service):
        assert response.is_success, (method, path, response.text)
        if path == "/multiplier/batch":
            assert response.json()["warnings"] == []


def test_the_docs_load_nothing_from_another_host(service):
    page = service.http.get("/docs").text
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(links) >= 2
    assert all(re.match("/[^/]", link) and service.http.get(link).is_success for link in links)


def test_other_calls_are_answered_while_the_schema_is_generated(sqlite_url):
    app, begun, answered = create_app(Settings(database_url=sqlite_url)), threading.Event(), threading.Event()

    def generate():
        begun.set()
        return {"overtaken": answered.wait(10)}

    async def visit():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://localhost") as http:
            schema = asyncio.create_task(http.get("/openapi.json"))
            await asyncio.to_thread(begun.wait, 10)
            (await http.get("/health")).raise_for_status()
            answered.set()
            return (await schema).json()

    app.openapi = generate
    assert asyncio.run(visit()) == {"overtaken": True}


def test_the_package_exports_every_model_that_the_client_takes_or_gives():
    for name, method in inspect.getmembers(cppi.Client, inspect.isfunction):
        models = re.findall(r"cppi\.schemas\.\w+\.(\w+(?:Request|Response|List))", str(inspect.signature(method)))
        assert set(models) <= set(cppi.__all__), name


def test_generated_requests_get_no_5xx_and_no_answer_off_the_schema(sqlite_url):
    with Service(sqlite_url, **LIMITS) as service:
        run = fuzz(service, "--phases", "fuzzing", "--max-examples", "8")
        assert run.returncode == 0, run.stdout + run.stderr
        assert faults(service) == []
        assert len(service.records("A request was answered")) > 100
