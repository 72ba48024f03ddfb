import re
from pathlib import Path

import pytest

from cppi.errors import InvalidInput
from cppi.settings import Settings, read_settings

PAGE = (Path(__file__).parents[1] / "docs" / "deployment.md").read_text()
DOCUMENTED = {name.lower(): default for name, default in re.findall(r"^\| `CPPI_(\w+)` \| (.+?) \|", PAGE, re.M)}


def test_the_manual_lists_every_setting_with_its_default():
    assert DOCUMENTED.keys() == Settings.model_fields.keys()
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, int | float):
            shown = str(field.default).lower() if isinstance(field.default, bool) else f"{field.default:,}"
            assert DOCUMENTED[name] == shown, name


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("MAX_JOB_SECONDS", "nan"),
        ("MAX_BODY_BYTES", "16MB"),
        ("LOG_LEVEL", "loud"),
        ("WORKER_TIMEOUT_SECONDS", "0.1"),
        ("DATABASE_CONNECTIONS", "1"),
        ("PATH_PREFIX", "risk"),
        ("PATH_PREFIX", "//risk"),
        ("PATH_PREFIX", "/a/../b"),
        ("TRUSTED_PROXIES", "127.0.0.1, proxy"),
    ],
)
def test_a_bad_setting_is_refused_by_its_name(monkeypatch, name, value):
    monkeypatch.setenv(f"CPPI_{name}", value)
    with pytest.raises(InvalidInput, match=f"CPPI_{name}"):
        read_settings()
