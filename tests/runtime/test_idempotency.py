import hashlib
import time
from dataclasses import replace
from functools import partial

import pytest
from sqlalchemy import text, update

from cppi.errors import Conflict
from cppi.operations.data.series import delete_series, get_series
from cppi.runtime.caller import Caller
from cppi.store import tables
from tests.support.data import SP500
from tests.support.routine import FUND, PRICES, append, ask, at_once, count, execute, keyed, put, refusal, rows


@pytest.fixture
def context(open_context, database_url):
    return open_context(database_url)


def test_a_retry_gives_the_first_answer_whatever_happened_since(context):
    calls = [
        partial(put, keyed(context, "put"), "index", rows(PRICES, last=-5)),
        partial(ask, keyed(context, "semaine «1»"), {"id": "index"}, portfolio=FUND),
        partial(append, keyed(context, "append"), "index", rows(PRICES, -5)),
        partial(delete_series, "index", keyed(context, "delete")),
    ]
    answers = [call() for call in calls]
    latest = put(context, "index", rows(PRICES, last=50))
    assert [call() for call in calls] == answers
    assert get_series("index", context=context).version == latest.version
    assert count(context, tables.decisions) == 1


def test_a_key_serves_one_request(context):
    once = keyed(context, "key")
    first = ask(once, SP500, portfolio=FUND)
    assert ask(once, SP500, portfolio=dict(reversed(FUND.items())), alpha=0.001) == first
    refusal(409, "idempotency_key_reused", ask, once, SP500, portfolio=FUND, alpha=0.01)
    refusal(409, "idempotency_key_reused", put, once, "index", PRICES)
    put(keyed(context, "put"), "index", PRICES)
    refusal(409, "idempotency_key_reused", put, keyed(context, "put"), "another", PRICES)


def test_callers_do_not_share_keys(context):
    first, second = (replace(keyed(context, "monday"), caller=Caller(identity=name)) for name in "ab")
    answers = [ask(caller, SP500, portfolio=FUND).decision_id for caller in (first, second, first)]
    assert answers[0] == answers[2] != answers[1]
    assert put(keyed(context, "monday"), "index", PRICES).version == 1


def test_a_key_that_release_0_1_stored_holds_for_every_caller(context):
    """Regression: that release stored the SHA-256 of the key alone."""
    first = ask(keyed(context, "monday"), SP500, portfolio=FUND)
    execute(context, update(tables.idempotency_keys).values(digest=hashlib.sha256(b"monday").hexdigest()))
    named = replace(keyed(context, "monday"), caller=Caller(identity="a"))
    assert ask(named, SP500, portfolio=FUND) == first
    refusal(409, "idempotency_key_reused", ask, named, SP500, portfolio=FUND, alpha=0.01)


def test_simultaneous_calls_store_once(context):
    answers = at_once([partial(ask, keyed(context, "same"), SP500, portfolio=FUND)] * 6)
    assert all(answer == answers[0] for answer in answers)
    rivals = at_once([partial(ask, keyed(context, "rival"), SP500, portfolio=FUND | {"floor": f}) for f in range(4)])
    assert sum(isinstance(outcome, Conflict) for outcome in rivals) == 3
    assert count(context, tables.decisions) == 2


def test_a_failed_call_leaves_its_key_unused(context):
    once = keyed(context, "key")
    refusal(404, "series_not_found", append, once, "index", PRICES)
    execute(context, text("ALTER TABLE decisions RENAME TO elsewhere"))
    refusal(503, "database_unavailable", ask, once, SP500, portfolio=FUND)
    assert put(once, "index", PRICES).version == 1


def test_keys_expire_and_are_swept(open_context, database_url):
    context = open_context(database_url, idempotency_seconds=0.05)
    first = ask(keyed(context, "a"), SP500, portfolio=FUND)
    ask(keyed(context, "b"), SP500, portfolio=FUND)
    time.sleep(0.06)
    context = open_context(database_url)
    assert ask(keyed(context, "a"), SP500, portfolio=FUND).decision_id != first.decision_id
    assert count(context, tables.idempotency_keys) == 1


def test_a_key_has_a_length_limit(open_context, sqlite_url):
    context = open_context(sqlite_url)
    for key in ("", "k" * 256):
        refusal(422, "invalid_idempotency_key", put, keyed(context, key), "index", PRICES)
    assert put(keyed(context, "k" * 255), "index", PRICES).version == 1
