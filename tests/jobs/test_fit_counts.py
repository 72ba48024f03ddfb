import pytest
from sqlalchemy import text

from cppi.api.metrics import exposition
from cppi.errors import Unavailable
from cppi.jobs.fit_counts import FitCounts
from tests.support.processes import samples
from tests.support.routine import execute


def test_workers_counts_add_up_and_outlast_an_outage(open_context, database_url):
    context = open_context(database_url)
    first, second = FitCounts(context.database), FitCounts(context.database)
    for worker, outcome in [(first, "fitted"), (second, "fitted"), (second, "fitted"), (second, "failed")]:
        worker.count(outcome)
    execute(context, text("ALTER TABLE job_fits RENAME TO elsewhere"))
    with pytest.raises(Unavailable):
        second.save()
    execute(context, text("ALTER TABLE elsewhere RENAME TO job_fits"))
    for worker in (first, second, second):
        worker.save()
    found = samples(exposition(context).decode())
    assert [found["cppi_job_fits_total", outcome] for outcome in ("fitted", "failed", "memory")] == [3, 1, 0]
