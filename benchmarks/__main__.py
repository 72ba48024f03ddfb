"""Runs the named benchmarks, or all of them, each in a process of its own: python -m benchmarks [NAME...]"""

import os
import subprocess
import sys
import tempfile

NAMES = [
    "first_fit",
    "stochastic_volatility",
    "walk_forward",
    "calibration",
    "option_calibration",
    "monte_carlo",
    "pilot",
    "grid",
    "grid_errors",
    "markets_with_state",
    "error_bars",
    "products",
    "guarantee_books",
    "file_reading",
    "large_files",
    "repairs",
    "batch",
    "books",
    "launches",
    "portfolios",
    "cached_calls",
    "serving",
    "cold_start",
    "jobs",
]


def _succeeds(name: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        settings = {"CPPI_DATABASE_URL": f"sqlite:///{folder}/cppi.db", "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], env=os.environ | settings).returncode == 0


if __name__ == "__main__":
    failed = [name for name in sys.argv[1:] or NAMES if not _succeeds(name)]
    sys.exit(f"These did not run to their end: {', '.join(failed)}." if failed else 0)
