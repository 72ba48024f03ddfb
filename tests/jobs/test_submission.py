"""Jobs in the database, with the test in the place of a worker. Results are identities with the direct call."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from cppi.errors import Overloaded
from cppi.jobs.plans import ActiveJobs, JobEnded
from cppi.jobs.submission import cancel_job, get_job, list_jobs, submit_job
from cppi.operations.data.series import delete_series
from cppi.operations.pricing.guarantee import guarantee
from cppi.operations.research.backtest import backtest
from cppi.schemas.backtest import BacktestRequest
from cppi.schemas.guarantee import GuaranteeRequest
from cppi.schemas.jobs import JobQuery, JobRequest
from cppi.schemas.validation import parse
from cppi.store import tables
from cppi.store.jobs import forget_jobs
from tests.support.data import codes, daily_prices
from tests.support.jobs import ENDLESS, FORMULA, simulation
from tests.support.routine import append, count, keyed, put, refusal, rows

FITTED = {"type": "fitted", "series": {"id": "example-sp500"}}


@pytest.fixture
def context(open_context, database_url):
    return open_context(database_url)


@pytest.fixture
def on_sqlite(open_context, sqlite_url):
    return open_context(sqlite_url)


def submit(context, request=FORMULA, kind="guarantee"):
    return submit_job(parse(JobRequest, {"kind": kind, "request": request}), context)


def run(context, job_id):
    job = ActiveJobs(context).job(job_id)
    job.start()
    job.end(job.plan().complete())
    return get_job(job_id, context)


def test_a_job_goes_from_queued_to_the_direct_answer(context):
    queued = submit(context)
    assert (queued.status, queued.progress, queued.result, codes(queued)) == ("queued", 0, None, {"no_worker"})
    done = run(context, queued.id)
    assert (done.status, done.progress, done.warnings) == ("succeeded", 1, [])
    assert done.result == guarantee(GuaranteeRequest(**FORMULA), context)
    assert done.submitted_at <= done.started_at <= done.finished_at


def test_a_job_keeps_its_data_through_an_append_and_a_deletion(context):
    prices = daily_prices(1500)
    put(context, "index", rows(prices, last=1400))
    put(context, "other", daily_prices(1500, seed=1))
    members = [{"id": "index", "start": prices["dates"][20]}, {"id": "other"}]
    request = {"series": {"basket": [{"series": member, "weight": 0.5} for member in members]}, "model": "riskmetrics"}
    expected = backtest(BacktestRequest(**request), context)
    job = submit(context, request, "backtest")
    append(context, "index", rows(prices, first=1400))
    assert backtest(BacktestRequest(**request), context) != expected
    for name in ("index", "other"):
        delete_series(name, context)
    assert run(context, job.id).result == expected
    assert count(context, tables.pieces) == count(context, tables.job_orders) == 0


def test_a_fitted_market_keeps_its_series_too(on_sqlite):
    put(on_sqlite, "index", daily_prices(1500))
    request = simulation(4096) | {"years": 1, "market": {"type": "fitted", "series": {"id": "index"}}}
    expected, job = guarantee(GuaranteeRequest(**request), on_sqlite), submit(on_sqlite, request)
    delete_series("index", on_sqlite)
    assert run(on_sqlite, job.id).result == expected


def test_simultaneous_retries_make_one_job(context):
    with ThreadPoolExecutor(6) as pool:
        assert len({job.id for job in pool.map(submit, [keyed(context, "key")] * 6)}) == 1
    refusal(409, "idempotency_key_reused", submit, keyed(context, "key"), FORMULA | {"notional": 2})
    assert count(context, tables.jobs) == 1


def test_the_queue_s_bound_holds_for_simultaneous_submissions(open_context, database_url):
    context = open_context(database_url, max_open_jobs=3)
    with ThreadPoolExecutor(8) as pool:
        attempts = [pool.submit(submit, context) for _ in range(8)]
    accepted = [attempt.result() for attempt in attempts if not isinstance(attempt.exception(), Overloaded)]
    assert len(accepted) == count(context, tables.jobs) == 3
    cancel_job(accepted[0].id, context)
    assert submit(context).status == "queued"
    refusal(429, "queue_full", submit, context)


@pytest.mark.parametrize(
    ("kind", "request_", "status", "code"),
    [
        ("guarantee", simulation(10**12), 422, "too_much_work"),
        (
            "guarantee",
            FORMULA | {"engine": {"method": "closed-form"}, "market": FITTED},
            422,
            "unsupported_terms",
        ),
        ("guarantee", FORMULA | {"yeers": 1}, 422, "invalid_request"),
        ("gap-risk", FORMULA, 422, "invalid_request"),
        ("multiplier", FORMULA, 422, "invalid_request"),
        ("backtest", {"series": {"id": "nothing"}}, 404, "series_not_found"),
        ("backtest", {"series": daily_prices(50)}, 422, "too_little_history"),
    ],
)
def test_a_job_that_cannot_succeed_is_refused_at_once(on_sqlite, kind, request_, status, code):
    assert "/jobs" not in refusal(status, code, submit, on_sqlite, request_, kind)
    assert count(on_sqlite, tables.jobs) == 0


def test_submission_leaves_a_slow_fit_to_the_worker(on_sqlite):
    model = {"volatility": {"type": "sv", "estimator": "mcmc"}, "tail": {"type": "gpd"}}
    submit(on_sqlite, {"series": {"id": "example-sp500"}, "model": model, "multiplier": 5}, "gap-risk")
    assert count(on_sqlite, tables.fits) == 0


def test_of_a_cancellation_and_a_result_the_first_stands(context):
    cancelled, finished = submit(context), submit(context)
    late = ActiveJobs(context).job(cancelled.id)
    answer = late.plan().complete()
    assert cancel_job(cancelled.id, context) == cancel_job(cancelled.id, context)
    late.end(answer)
    assert get_job(cancelled.id, context).model_dump(include={"status", "result"}) == {
        "status": "cancelled",
        "result": None,
    }
    run(context, finished.id)
    kept = cancel_job(finished.id, context)
    assert (kept.status, kept.result, codes(kept)) == ("succeeded", answer, {"already_finished"})


def test_a_cancellation_stops_the_chunk_in_hand(on_sqlite):
    active_jobs = ActiveJobs(on_sqlite)
    job = active_jobs.job(submit(on_sqlite, ENDLESS).id)
    chunk = job.plan().next_round([]).chunks[0]
    cancel_job(job.id, on_sqlite)
    assert active_jobs.open_jobs() == []
    with pytest.raises(JobEnded):
        job.plan().run(chunk, job.check)
    with pytest.raises(JobEnded):
        active_jobs.job(job.id).plan()


def test_progress_never_falls_and_reaches_one_only_with_the_result(on_sqlite):
    job, seen = ActiveJobs(on_sqlite).job(submit(on_sqlite).id), []
    for share in (0.5, 0.2, 1.0):
        job.advance(share)
        seen.append(get_job(job.id, on_sqlite).progress)
    assert seen == [0.5, 0.5, 0.99]


def test_a_worker_plans_with_the_limit_of_the_submission(open_context, sqlite_url):
    job = submit(open_context(sqlite_url), ENDLESS)
    assert ActiveJobs(open_context(sqlite_url, max_job_seconds=1)).job(job.id).plan().next_round([]).chunks


def test_listing_pages_and_filters(context):
    ids = [submit(context).id for _ in range(5)][::-1]
    cancel_job(ids[1], context)
    first = list_jobs(JobQuery(limit=3), context)
    second = list_jobs(JobQuery(limit=3, cursor=first.next_cursor), context)
    assert ([job.id for job in first.jobs + second.jobs], second.next_cursor) == (ids, None)
    assert [job.id for job in list_jobs(JobQuery(status="cancelled"), context).jobs] == [ids[1]]
    assert list_jobs(JobQuery(kind="backtest"), context).jobs == []
    refusal(422, "invalid_cursor", list_jobs, JobQuery(cursor="9" * 30), context)
    refusal(404, "job_not_found", get_job, "\x00", context)


def test_only_jobs_that_have_ended_are_forgotten(context):
    waiting, ended = submit(context), cancel_job(submit(context).id, context)
    for age, kept in ((3600, [ended.id, waiting.id]), (0.001, [waiting.id])):
        time.sleep(0.01)
        with context.database.writing() as connection:
            forget_jobs(connection, age)
        assert [job.id for job in list_jobs(JobQuery(), context).jobs] == kept
