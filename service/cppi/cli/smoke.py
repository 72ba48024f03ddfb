"""cppi smoke"""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from cppi.cli.output import exit_on_error, print_message, printable
from cppi.cli.typer_app import TyperApp
from cppi.errors import CppiError, Unavailable

if TYPE_CHECKING:
    from cppi.client import Client

app = TyperApp()

_POLL_SECONDS = 0.5


@app.command("smoke")
def smoke_command(
    url: Annotated[str, typer.Argument(metavar="URL", help="The service, such as http://127.0.0.1:8000.")],
    api_key: Annotated[str | None, typer.Option(envvar="CPPI_API_KEY", help="If the service needs one.")] = None,
    wait: Annotated[float, typer.Option(min=0, help="Seconds to wait for the service to become ready.")] = 0,
    timeout: Annotated[float, typer.Option(min=0.1, max=3600, help="Seconds to wait for each answer.")] = 60,
) -> None:
    """Check a running service's answers against known values. Exits with 1 on any fault.

    It stores no series, decision or job.
    """
    from cppi.cli.smoke_checks import CHECKS, WrongAnswer
    from cppi.client import Client

    faults = 0
    with exit_on_error(), Client(url, api_key, timeout) as client:
        _await_ready(client, wait)
        for name, check in CHECKS.items():
            try:
                check(client)
            except WrongAnswer as wrong:
                fault = str(wrong)
            except CppiError as error:
                fault = f"{error.status} {error.code}: {error.detail}"
            else:
                typer.echo(f"ok    {name}")
                continue
            faults += 1
            typer.echo(f"FAIL  {name}: {printable(fault)}")
    if faults:
        print_message(f"{faults} of {len(CHECKS)} checks failed.", "red")
        raise typer.Exit(1)


def _await_ready(client: "Client", seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while True:
        try:
            client.ready()
        except CppiError as error:
            # A proxy answers 502 or 504 while the service behind it starts.
            if error.status not in (502, Unavailable.status, 504) or not time.monotonic() < deadline:
                raise
            time.sleep(_POLL_SECONDS)
        else:
            return
