"""The `cppi` command."""

import atexit
import gc
import os
from typing import Annotated

import typer

import cppi.quant
from cppi.cli import backtest, gap_risk, guarantee, multiplier, portfolios, series, service, smoke, surfaces
from cppi.cli.typer_app import TyperApp
from cppi.version import __version__

app = TyperApp(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for commands in (multiplier, gap_risk, guarantee, backtest, series, portfolios, surfaces, service, smoke):
    app.add_typer(commands.app)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"cppi-service {__version__}")
        raise typer.Exit


@app.callback()
def main(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Multipliers, gap risk and guarantee prices for portfolio insurance. Figures are fractions: 0.01 is 1%."""
    # The kernels have their own pool, with which BLAS threads only compete. NumPy reads this when a command imports it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if context.invoked_subcommand not in ("serve", "worker"):
        # A command would spend a sixth of its time searching the libraries for garbage, as they load and at its exit.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        cppi.quant.describe_fields = False
