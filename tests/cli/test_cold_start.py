"""What `cppi multiplier FILE` loads. `python -m benchmarks cold_start` times it."""

import subprocess
import sys

from tests.support.processes import environment
from tests.support.routine import PRICES

LOADED = """
import sys
from cppi.cli.main import app
app(["multiplier", sys.argv[1]], standalone_mode=False)
print(*sys.modules)
"""
NEEDLESS = "alembic arch dbos fastapi httpx openpyxl pandas psycopg scipy.optimize scipy.stats cppi.quant.engines"


def test_the_command_loads_no_library_or_engine_that_it_does_not_use(open_context, sqlite_url, tmp_path):
    open_context(sqlite_url).database.migrate()
    file = tmp_path / "prices.csv"
    file.write_text("date,close\n" + "".join(map("{},{}\n".format, PRICES["dates"], PRICES["prices"])))
    printed = subprocess.check_output(
        [sys.executable, "-c", LOADED, file], env=environment(database_url=sqlite_url), text=True
    )
    assert "Multiplier" in printed
    assert set(NEEDLESS.split()) & set(printed.split()) == set()
