"""`cppi multiplier FILE` in a new process, against Python importing the libraries that any such program needs.

Kernels and bytecode are on disk, as after `cppi compile`. Each run has a file that no run had before, so it fits anew.
"""

import itertools
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.report import figure, heading, seconds_in_turns
from tests.support.data import daily_prices
from tests.support.processes import CPPI, environment

DAYS, RUNS = 5000, 9


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    prices, lengths = daily_prices(DAYS), itertools.count(DAYS, -5)
    rows = list(map("{},{:.4f}\n".format, prices["dates"], prices["prices"]))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "prices.csv")
        settings = environment(database_url=f"sqlite:///{folder}/cppi.db") | {"OPENBLAS_NUM_THREADS": "1"}
        settings.pop("PYTHONDONTWRITEBYTECODE", None)

        def command() -> None:
            file.write_text("date,close\n" + "".join(rows[: next(lengths)]))
            subprocess.run([*CPPI, "multiplier", os.fspath(file)], env=settings, check=True, capture_output=True)

        def imports() -> None:
            subprocess.run([sys.executable, "-c", "import numpy, scipy.optimize, numba"], env=settings, check=True)

        command()
        imports()
        ours, theirs = seconds_in_turns([command, imports], RUNS, children_cpu_seconds)
    heading(f"`cppi multiplier` on a file of {DAYS:,} closes, from cold: the median CPU time of {RUNS} runs")
    figure("Importing NumPy, SciPy's optimisers and numba", statistics.median(theirs), "s")
    figure("The command", statistics.median(ours), "s")
    figure("The command over the imports", statistics.median(ours) / statistics.median(theirs), "x", at_most=2)


if __name__ == "__main__":
    main()
