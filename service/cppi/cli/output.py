"""What commands print: tables or JSON on standard output, and everything else on standard error."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from cppi.errors import CppiError

if TYPE_CHECKING:
    from cppi.quant.base import Notice

NONE = "–"


def printable(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def plain(text: object) -> Text:
    """Users' names and files' headers must not become markup or terminal codes."""
    return Text(printable(text))


def print_message(text: str, style: str = "") -> None:
    Console(stderr=True, soft_wrap=True).print(plain(text), style=style)


def number(value: float | None, pattern: str = ",.2f") -> str:
    return NONE if value is None else format(value, pattern)


def percent(value: float | None) -> str:
    return NONE if value is None else f"{100 * value:.4g}%"


def print_warnings(warnings: Iterable["Notice"]) -> None:
    for warning in warnings:
        print_message(f"Warning ({warning.code}): {warning.message}", "yellow")


def print_figures(rows: Iterable[tuple[str, object]]) -> None:
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    for label, value in rows:
        table.add_row(plain(label), plain(value))
    Console().print(table)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False)
    for position, header in enumerate(headers):
        table.add_column(plain(header), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    Console().print()
    Console().print(table)


def show(response: Any, as_json: bool, print_readably: Callable[[Any], None]) -> None:
    if as_json:
        typer.echo(response.model_dump_json())
    else:
        print_readably(response)
        print_warnings(response.warnings)


@contextmanager
def exit_on_error(as_json: bool = False) -> Iterator[None]:
    """Report a refusal in one line, without a traceback, and exit with 1."""
    try:
        yield
    except CppiError as error:
        if as_json:
            typer.echo(json.dumps(error.problem()))
        print_message(f"Error ({error.code}): {error.detail}", "red")
        raise typer.Exit(1) from None


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share done. The bar shows only on a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)
