"""cppi serve, worker, migrate, compile and key"""

import os
import signal
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from cppi.cli.output import exit_on_error, print_message
from cppi.cli.typer_app import TyperApp
from cppi.errors import InvalidInput, Unavailable
from cppi.runtime.garbage import collect_as_usual, collect_rarely

if TYPE_CHECKING:
    from cppi.settings import Settings

app = TyperApp()


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs keys.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Processes that answer requests.")] = 1,
) -> None:
    """Migrate the database, serve the API and run jobs."""
    from cppi.api.logs import log_as_json
    from cppi.api.server import check_exposure, check_settings, listen, run_server
    from cppi.settings import read_settings

    with exit_on_error():
        settings = read_settings()
        check_exposure(host, settings)
        log_as_json(settings.log_level)
        check_settings(settings)
        _migrate_if_reachable(settings)
        listener = listen(host, port)
    print_message(_example_call(host, listener.getsockname()[1], needs_key=settings.needs_keys))
    _exit_now(0 if run_server(listener, workers, settings) else 1)


@app.command()
def worker() -> None:
    """Run jobs, together with every other process on the same database."""
    collect_rarely()
    from cppi.api.logs import log_as_json
    from cppi.jobs.worker import Worker
    from cppi.runtime.context import Context
    from cppi.runtime.heap import share_one_heap
    from cppi.runtime.warm_up import warm_up
    from cppi.settings import read_settings
    from cppi.store.database import job_engine_url

    share_one_heap()
    with exit_on_error():
        context = Context.open(read_settings())
        log_as_json(context.settings.log_level)
        job_engine_url(context.settings)
        context.database.migrate()
        warm_up()
        collect_as_usual()
        signals: list[int] = []
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, lambda number, _: signals.append(number))
        running = Worker(context)
        running.start()
    while not signals:
        time.sleep(0.1)
    running.stop()
    _exit_now(0)


@app.command()
def migrate() -> None:
    """Bring the database's schema up to date."""
    from cppi.jobs.dbos_setup import migrate_dbos
    from cppi.settings import read_settings
    from cppi.store.database import Database, job_engine_url

    with exit_on_error():
        settings = read_settings()
        job_engine_url(settings)
        database = Database(settings)
        database.migrate()
        migrate_dbos(database, settings)
        print_message(
            f"The database at {database.url.set(query={}).render_as_string(hide_password=True)} is up to date."
        )


@app.command("compile")
def compile_kernels() -> None:
    """Compile the numerical kernels now, so that the first start need not."""
    from cppi.runtime.warm_up import warm_up

    warm_up()


@app.command("key")
def make_key(
    name: Annotated[str, typer.Argument(help="Recorded with all that the key stores.")],
    role: Annotated[str, typer.Argument(help="read, decide, admin or metrics.")],
    file: Annotated[Path | None, typer.Option(envvar="CPPI_API_KEY_FILE", help="The key file to add it to.")] = None,
) -> None:
    """Make an API key and print it, this once. Its line goes into the key file, or without one is printed below it."""
    from cppi.api.keys import new_key

    with exit_on_error():
        key, line = new_key(name, role)
        if file is not None:
            _add_line(file, line)
    typer.echo(f"{key}\n{line}" if file is None else key)


def _add_line(file: Path, line: str) -> None:
    from cppi.api.keys import read_key_file

    try:
        content = file.read_bytes() if file.exists() else b""
        if content.strip():
            # The service would not take a new key from a damaged file.
            read_key_file(file)
        with file.open("ab") as keys:
            keys.write((b"\n" if content[-1:] not in (b"", b"\n") else b"") + f"{line}\n".encode())
    except OSError as error:
        raise InvalidInput("invalid_setting", f"The key file {file} cannot be written ({error.strerror}).") from None


def _migrate_if_reachable(settings: "Settings") -> None:
    """A Postgres that is down may come back, and most answers do not need it. Any other fault needs a person."""
    from cppi.store.database import Database, job_engine_url

    if settings.run_jobs:
        job_engine_url(settings)
    database = Database(settings)
    try:
        database.migrate()
    except Unavailable as error:
        if error.code != "database_unavailable" or database.is_sqlite:
            raise
        print_message(f"Starting without the database. {error.detail}", "yellow")
    database.close()


def _example_call(host: str, port: int, needs_key: bool) -> str:
    name = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}.get(host, host)
    address = f"[{name}]:{port}" if ":" in name else f"{name}:{port}"
    key = ' -H "Authorization: Bearer $CPPI_API_KEY"' if needs_key else ""
    return (
        f"Try: curl -s http://{address}/multiplier{key} -H 'Content-Type: application/json' "
        """-d '{"series": {"id": "example-sp500"}, "portfolio": {"value": 100, "floor": 90}}'"""
    )


def _exit_now(status: int) -> NoReturn:
    """Python would wait for every thread, and one may be in a long fit or waiting for a database that is down."""
    sys.stdout.flush()
    os._exit(status)
