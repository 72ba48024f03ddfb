"""The programs that tests need and pip cannot install. Without one its tests are skipped, and in CI they fail."""

import os
import shutil
import sys
from pathlib import Path

import pytest


def find_postgres():
    """Debian keeps the server off the PATH, and `make postgres` puts conda-forge's in the environment."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda folder: -float(folder.parent.name))
    folders = [*os.get_exec_path(), *debian, Path(sys.prefix, "postgres", "bin")]
    return shutil.which("postgres", path=os.pathsep.join(map(str, folders)))


def postgres_folder():
    server = find_postgres() or _missing("Install PostgreSQL: Debian's and conda-forge's package is `postgresql`")
    return Path(server).resolve().parent


def chromium():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    return next(found, None) or _missing("Install Chromium: Debian's package is `chromium`")


def debian_program(name):
    """One whose package has its name. Debian keeps servers off an ordinary user's PATH."""
    found = shutil.which(name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
    return found or _missing(f"Install {name}: Debian's package has that name")


def _missing(advice):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(advice)
