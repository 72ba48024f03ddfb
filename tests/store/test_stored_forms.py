"""What is on disk must stay readable: the schema, the bytes of a series, and a recorded result."""

import struct
from contextlib import nullcontext
from datetime import UTC, date, datetime

from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import insert

from cppi.operations.fund.decisions import summary_of
from cppi.operations.fund.portfolios import list_portfolios
from cppi.operations.fund.replay import replay_decision
from cppi.operations.fund.track_record import track_record
from cppi.quant.series.observations import PriceSeries, ReturnSeries
from cppi.store import tables
from cppi.store.blobs import Blob, delete_blobs, load_blob, save_blobs
from cppi.store.decisions import Record
from cppi.store.fits import load_fit
from cppi.store.observations import Observations
from cppi.store.schema import upgrade
from tests.support.routine import FUND, PRICES, ask, put, refusal


def test_the_migrations_upgrade_a_database_that_holds_fits(open_context, database_url):
    context = open_context(database_url)
    with context.database.engine.begin() as connection:
        upgrade(connection, "0001")
        connection.execute(insert(tables.fits).values(id="a" * 32, size=8, used_at=0.0, data='{"x": 1}'))
    put(context, "index", PRICES)
    assert ask(context, {"id": "index"}, portfolio=FUND).decision_id
    assert load_fit(context.database, "a" * 32) == {"x": 1}
    with context.database.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


def test_later_migrations_keep_series_and_decisions(open_context, database_url, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("cppi.store.database.upgrade", lambda connection: upgrade(connection, "0002"))
        # That schema had no column for the key's name.
        patch.setattr(Record, "_asdict", lambda record: dict(zip(Record._fields[:-1], record, strict=False)))
        # Nor had it a table of portfolios.
        patch.setattr("cppi.operations.fund.recording.counting", lambda *_: nullcontext())
        patch.setattr("cppi.operations.fund.staleness.latest_records", lambda *_: [])
        older = open_context(database_url)
        put(older, "index", PRICES)
        ask(older, {"id": "index", "end": PRICES["dates"][-6]}, portfolio=FUND)
        given = ask(older, {"id": "index"}, portfolio=FUND)
    with older.database.reading() as connection:
        assert MigrationContext.configure(connection).get_current_revision() == "0002"
    newer = open_context(database_url)
    replay = replay_decision(given.decision_id, newer)
    assert (replay.agrees, replay.multiplier) == (True, ask(newer, {"id": "index"}).multiplier)
    (listed,) = list_portfolios(context=newer).portfolios
    assert (listed.id, listed.decisions, listed.latest.id) == ("fund", 2, given.decision_id)
    record = track_record("fund", newer)
    assert (len(record.periods), record.pending) == (1, 1)


def test_blobs_read_back_and_belong_to_their_owner(open_context, database_url):
    database = open_context(database_url).database
    many_pieces = b"".join(number.to_bytes(4096) for number in range(1100))
    contents = [b"", b"\0", bytes(4096), bytes(3 * 4096 + 1), many_pieces]
    blobs = list(map(Blob.of, contents))
    with database.writing() as connection:
        for owner in ("kept", "kept", "deleted"):
            save_blobs(database, connection, owner, blobs)
        delete_blobs(connection, "deleted")
        assert [load_blob(connection, "kept", blob.digest) for blob in blobs] == contents
        refusal(500, "damaged_data", load_blob, connection, "deleted", blobs[1].digest)


@given(st.lists(st.tuples(st.dates(), st.none() | st.floats(allow_nan=False, allow_infinity=False)), max_size=20))
def test_any_series_survives_storage_to_the_last_digit(observations):
    series = PriceSeries(dates=[day for day, _ in observations], prices=[price for _, price in observations])
    blob = Observations.as_sent(series).blob
    (content,) = (piece for digest, piece in blob.pieces.items() if digest != blob.digest)
    assert Observations.from_bytes(content).series() == series


def test_the_bytes_of_release_0_1_are_read():
    """Regression: the layout that existing databases hold."""
    header = b'{"compounding": "log", "dated": true, "kind": "returns", "unit": "percent"}\n'
    content = header + struct.pack("<id", date(2024, 3, 4).toordinal(), 1.6)
    series = ReturnSeries(dates=["2024-03-04"], returns=[1.6], unit="percent", compounding="log")
    assert Observations.from_bytes(content).series() == series
    assert Observations.as_sent(series).blob == Blob.of(content)


def test_a_result_of_release_0_1_is_read():
    """Regression: a new field of the response needs a default, or old decisions could not be shown."""
    result = """{"multiplier": 8.0, "interval": [6.0, null], "loss_quantile": 0.125, "expected_shortfall": 0.15,
        "volatility": 0.03, "alpha": 0.001, "period_alpha": 0.001, "rebalance": "weekly", "as_of": "2018-12-21",
        "observations": 1303, "model": {"id": "f", "name": "calibrated", "cached": false, "parameters": {}},
        "allocation": {"floor": 95.0, "cushion": 5.0, "exposure": 40.0, "safe": 60.0, "trade": 40.0, "binding": null,
        "gap_probability": 0.001}, "decision_id": "d", "warnings": []}"""
    record = Record("d", "fund", datetime.now(UTC), "0.1.0", 1, "{}", "", result)
    assert summary_of(record).result.allocation.exposure == 40
