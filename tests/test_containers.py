"""The container files against the source that they copy and run. `make image-check` builds the image."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer
import yaml

from cppi.cli.main import app
from cppi.settings import Settings

ROOT = Path(__file__).parents[1]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
COPIED = {source for line in re.findall(r"^COPY (?!--from)(.+)", DOCKERFILE, re.M) for source in line.split()[:-1]}


def instruction(name):
    return re.findall(rf"^{name} +(.+)", DOCKERFILE, re.M)[-1]


def test_every_copied_source_exists_and_is_let_into_the_build():
    let_in = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    assert let_in == COPIED
    assert [source for source in COPIED if not (ROOT / source).exists()] == []


def test_all_that_the_wheel_is_built_from_is_copied():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = [project["project"]["readme"], *project["project"].get("license-files", ()), *wheel["packages"]]
    assert {Path(path).parts[0] for path in (*needed, *wheel["force-include"])} <= COPIED


@pytest.mark.parametrize("arguments", [json.loads(instruction("CMD")), COMPOSE["services"]["worker"]["command"]])
def test_the_containers_run_commands_that_exist(arguments):
    name, *options = arguments
    command = typer.main.get_command(app).commands[name]
    assert command.make_context(name, options).args == []


def test_the_containers_set_only_settings_that_exist():
    names = {name for service in COMPOSE["services"].values() for name in service["environment"]}
    names |= set(re.findall(r"\b(CPPI_\w+)=", DOCKERFILE))
    assert {name[5:].lower() for name in names if name.startswith("CPPI_")} <= Settings.model_fields.keys()


def test_a_service_without_keys_is_published_on_loopback_only_and_nothing_runs_as_root():
    ports = [port for service in COMPOSE["services"].values() for port in service.get("ports", ())]
    assert [port.split(":")[0] for port in ports] == ["127.0.0.1"]
    assert int(instruction("USER")) > 0


def test_the_health_check_tells_success_from_refusal(service):
    _, _, program = json.loads(instruction("HEALTHCHECK").partition("CMD")[2])
    program = program.replace("8000", str(service.port))
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
    assert subprocess.run([sys.executable, "-c", program.replace("/ready", "/nothing")]).returncode == 1
