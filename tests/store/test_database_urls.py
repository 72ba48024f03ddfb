import pytest
from sqlalchemy import text
from typer.testing import CliRunner

from cppi.cli.main import app as command
from cppi.jobs.dbos_setup import migrate_dbos
from cppi.settings import Settings
from cppi.store.database import job_engine_url
from cppi.store.schema import is_current, upgrade
from tests.support.routine import refusal


@pytest.mark.parametrize("name", ["serve", "worker", "migrate"])
def test_a_command_that_runs_jobs_refuses_a_url_without_a_database(name, postgres, monkeypatch):
    monkeypatch.setattr("cppi.api.logs.log_as_json", lambda level: None)
    monkeypatch.setattr("cppi.api.server.listen", lambda *_: pytest.fail("the server listened"))
    nameless = "postgresql://postgres@/?" + postgres.new_database().partition("?")[2]
    result = CliRunner().invoke(command, [name], env={"CPPI_DATABASE_URL": nameless, "PGDATABASE": None})
    assert (result.exit_code, "CPPI_DATABASE_URL names no database" in result.stderr) == (1, True)


def test_the_name_may_stand_wherever_libpq_looks_for_it(monkeypatch):
    monkeypatch.setenv("PGDATABASE", "third")
    urls = ["postgres://cppi@localhost/second?dbname=first", "postgres://localhost/second", "postgres://localhost"]
    assert [job_engine_url(Settings(database_url=url)).database for url in urls] == ["first", "second", "third"]


def test_a_direct_url_must_lead_to_the_same_postgres_database(open_context, postgres, sqlite_url):
    url = postgres.new_database()
    for usual, direct in [(url, postgres.new_database()), (url, sqlite_url), (sqlite_url, url), (url, "nonsense")]:
        context = open_context(usual, direct_database_url=direct)
        detail = refusal(422, "invalid_setting", migrate_dbos, context.database, context.settings)
        assert "CPPI_DIRECT_DATABASE_URL" in detail


def test_a_fault_of_the_job_engine_is_reported_as_the_database_s(open_context, sqlite_url, monkeypatch):
    from dbos import DBOS, error

    def fail(url):
        raise error.DBOSInitializationError("Could not acquire the lock")

    monkeypatch.setattr(DBOS, "migrate", fail)
    context = open_context(sqlite_url)
    assert "the lock" in refusal(503, "database_unavailable", migrate_dbos, context.database, context.settings)


def test_only_the_latest_schema_counts_as_current(open_context, database_url):
    with open_context(database_url).database.engine.begin() as connection:
        seen = [is_current(connection)]
        for revision in ("0002", "head"):
            upgrade(connection, revision)
            seen.append(is_current(connection))
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        assert [*seen, is_current(connection)] == [False, False, True, False]
    refusal(503, "unknown_schema", open_context(database_url).database.migrate)
