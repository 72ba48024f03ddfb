import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from tests.support.processes import Postgres, Service

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# As the `cppi` command does: BLAS threads would only spin beside the kernels' own. NumPy reads this when it loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# These start servers and browsers. Left for last, one of their files would keep the run going on a single core.
SLOWEST = ("tests/test_docs.py", "tests/web/", "tests/jobs/", "tests/api/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(SLOWEST))


def pytest_collection_finish():
    """Every full garbage collection would otherwise walk through all the libraries that the tests import."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _private_settings(tmp_path_factory):
    """No test may touch the developer's own database."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("CPPI_")]:
            patch.delenv(name)
        patch.setenv("CPPI_DATABASE_URL", f"sqlite:///{tmp_path_factory.mktemp('default') / 'cppi.db'}")
        yield


@pytest.fixture(scope="session")
def postgres():
    """Shared, so a test that stops Postgres starts a `Postgres` of its own."""
    with Postgres() as server:
        yield server


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'cppi.db'}"


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, sqlite_url):
    """An empty database of each kind."""
    return sqlite_url if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture
def open_context():
    """Makes an operations context from a database URL and any settings."""
    from cppi.runtime.context import Context
    from cppi.settings import Settings

    opened = []

    def make(url, **overrides):
        opened.append(Context.open(Settings(database_url=url, **overrides)))
        return opened[-1]

    yield make
    for context in opened:
        context.database.close()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One uvicorn process on SQLite, shared by the tests that need no settings of their own."""
    with Service(f"sqlite:///{tmp_path_factory.mktemp('service') / 'cppi.db'}") as running:
        yield running
