"""Key files, named keys in the environment, and `cppi key`."""

import hashlib
import logging

import pytest
from typer.testing import CliRunner

from cppi.api.keys import KeyRing, new_key
from cppi.api.server import check_exposure, check_settings
from cppi.cli.main import app as command
from cppi.settings import Settings
from tests.support.routine import refusal
from tests.support.serving import LocalApp

KEY, LINE = new_key("desk", "read")
OTHER_KEY, OTHER_LINE = new_key("fund", "decide")
HASH = LINE.split(":")[1]
DAMAGE = {
    "cut short": (f"{OTHER_LINE}\n{LINE[:-9]}", "line 2"),
    "the key itself": (f"desk read {KEY}", "line 1"),
    "fields out of order": (f"sha256:{HASH} read desk", "line 1"),
    "an unknown role": (LINE.replace("read", "reed"), "role"),
    "a bad name": (LINE.replace("desk", "<desk>"), "name"),
    "one key twice": (f"{LINE}\n{LINE.replace('read', 'admin')}", "earlier line"),
    "an empty key": (f"desk admin sha256:{hashlib.sha256().hexdigest()}", "empty key"),
    "empty": ("\n", "empty"),
    "UTF-16": (LINE.encode("utf-16"), "UTF-8"),
    "missing": (None, "no such file"),
}


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr("cppi.api.keys._RELOAD_SECONDS", 0)
    (tmp_path / "keys").write_text(LINE)
    return tmp_path / "keys"


def holder(ring, key):
    ring.refresh()
    caller = ring.holder(key.encode())
    return caller and (caller.key_name, caller.role)


def test_a_change_of_the_file_needs_no_restart_and_an_empty_ring_opens_nothing(file, capsys, caplog):
    caplog.set_level(logging.DEBUG, "cppi")
    app = LocalApp(api_key_file=file)
    check_exposure("0.0.0.0", Settings(api_key_file=file))

    def statuses():
        headers = ({"Authorization": f"Bearer {key}".strip()} for key in (KEY, OTHER_KEY, f"sha256:{HASH}", ""))
        return [app.call("GET", "/models", headers=each).status_code for each in headers]

    assert statuses() == [200, 401, 401, 401]
    file.write_bytes(f"\N{BYTE ORDER MARK}# Saved on Windows\r\n\r\n{OTHER_LINE}  # since May\r\n".encode())
    assert statuses() == [401, 200, 401, 401]
    file.write_text("# none")
    assert statuses() == [401] * 4
    log = capsys.readouterr().out + caplog.text
    assert '"key_name":"desk"' in log
    assert [secret for secret in (KEY, OTHER_KEY, HASH[:20]) if secret in log] == []


@pytest.mark.parametrize(("content", "reason"), DAMAGE.values(), ids=DAMAGE)
def test_damage_keeps_the_old_keys_is_logged_once_and_stops_a_start(file, caplog, content, reason):
    ring = KeyRing(Settings(api_key_file=file))
    file.unlink()
    if content is not None:
        file.write_bytes(content.encode() if isinstance(content, str) else content)
    assert (holder(ring, KEY), holder(ring, OTHER_KEY)) == (("desk", "read"), None)
    (logged,) = caplog.messages
    assert reason in logged.replace(str(file), "")
    assert [secret for secret in (KEY, HASH[:20]) if secret in logged] == []
    assert refusal(422, "invalid_setting", check_settings, Settings(api_key_file=file)) in logged
    file.write_text(OTHER_LINE)
    assert (holder(ring, KEY), holder(ring, OTHER_KEY)) == (None, ("fund", "decide"))


def test_listed_keys_are_named_or_bare(file, caplog):
    ring = KeyRing(Settings(api_keys=f"ci:read:a:b, plain, user:pass, ci:reed:c, {KEY}", api_key_file=file))
    found = [holder(ring, key) for key in ("a:b", "ci:read:a:b", "plain", "user:pass", "c", "ci:reed:c", KEY)]
    assert found == [("ci", "read"), None, (None, "admin"), (None, "admin"), None, (None, "admin"), ("desk", "read")]
    assert "Entry 4" in caplog.text
    assert "reed" not in caplog.text
    for listed in ("ci:read:", "ci:read:same,same"):
        refusal(422, "invalid_setting", KeyRing, Settings(api_keys=listed))


def test_a_prefix_may_not_begin_as_a_route_does():
    assert "CPPI_PATH_PREFIX" in refusal(422, "invalid_setting", check_settings, Settings(path_prefix="/guarantee"))
    check_settings(Settings(path_prefix="/risk/guarantee"))


def test_the_command_makes_a_key_and_its_line(file, tmp_path):
    def run(*arguments):
        return CliRunner().invoke(command, ["key", *map(str, arguments)])

    key, line = run("ci", "read").stdout.splitlines()
    assert line == f"ci read sha256:{hashlib.sha256(key.encode()).hexdigest()}"
    for path in (file, tmp_path / "new"):
        added = run("ops", "admin", "--file", path).stdout.strip()
        assert holder(KeyRing(Settings(api_key_file=path)), added) == ("ops", "admin")
        assert added not in path.read_text()
    assert holder(KeyRing(Settings(api_key_file=file)), KEY)
    file.write_text(LINE[:-1])
    for arguments in (["a b", "read"], ["a", "root"], ["a", "read", "--file", file], ["a", "read", "--file", tmp_path]):
        refused = run(*arguments)
        assert (refused.exit_code, refused.stdout) == (1, "")
