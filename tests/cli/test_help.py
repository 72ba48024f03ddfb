import pytest
import typer
from typer.testing import CliRunner

from cppi.cli.main import app


def commands(command, path=()):
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*path, name))


COMMANDS = dict(commands(typer.main.get_command(app)))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_help_shows_no_value_for_a_flag(path):
    result = CliRunner().invoke(app, [*path, "--help"])
    assert (result.exit_code, "--help" in result.output, "<bool>" in result.output) == (0, True, False)


def test_help_still_shows_the_type_of_a_value():
    assert "<float>" in CliRunner().invoke(app, ["guarantee", "--help"]).output


@pytest.mark.parametrize(
    ("command", "flag", "name"),
    [("multiplier", "--json", "as_json"), ("guarantee", "--greeks", "greeks"), ("gap-risk", "--outcomes", "outcomes")],
)
def test_a_flag_takes_no_value(command, flag, name):
    def parsed(*arguments):
        return COMMANDS[command,].make_context(command, list(arguments)).params

    assert (parsed()[name], parsed(flag)[name]) == (False, True)
    assert parsed(flag, "prices.csv")["file"] == "prices.csv"
    assert CliRunner().invoke(app, [command, f"{flag}=false"]).exit_code == 2
