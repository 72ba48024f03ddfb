"""The tables as they stand after the latest migration."""

from sqlalchemy import (
    BigInteger,
    Column,
    DateTime,
    Float,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
)

metadata = MetaData()

# JSON is kept as text, so that every float reads back exactly as it was written.
fits = Table(
    "fits",
    metadata,
    Column("id", String(32), primary_key=True),
    Column("size", Integer, nullable=False),
    Column("used_at", Float, nullable=False, index=True),
    Column("data", Text, nullable=False),
)

pieces = Table(
    "pieces",
    metadata,
    Column("owner", String(200), primary_key=True),
    Column("digest", String(64), primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

# A row outlives the deletion of its series, so that no version's number is given twice.
series = Table(
    "series",
    metadata,
    Column("id", String(200), primary_key=True),
    Column("last_version", Integer, nullable=False),
)

series_versions = Table(
    "series_versions",
    metadata,
    Column("series_id", String(200), ForeignKey("series.id"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("summary", Text, nullable=False),
)

surfaces = Table(
    "surfaces",
    metadata,
    Column("id", String(200), primary_key=True),
    Column("last_version", Integer, nullable=False),
)

surface_versions = Table(
    "surface_versions",
    metadata,
    Column("surface_id", String(200), ForeignKey("surfaces.id"), primary_key=True),
    Column("version", Integer, primary_key=True),
    Column("summary", Text, nullable=False),
)

decisions = Table(
    "decisions",
    metadata,
    # SQLite counts up only a key that is declared INTEGER.
    Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", String(32), nullable=False, unique=True),
    Column("portfolio", String(200), nullable=False),
    Column("recorded_at", DateTime, nullable=False, index=True),
    Column("software_version", String(100), nullable=False),
    Column("estimator_version", Integer, nullable=False),
    Column("request", Text, nullable=False),
    Column("fit", String(64), nullable=False),
    Column("result", Text, nullable=False),
    Column("key_name", String(64)),
    Index("ix_decisions_portfolio", "portfolio", "number"),
)

# Derived from `decisions`: how many a portfolio has, and the `number` of the newest.
portfolios = Table(
    "portfolios",
    metadata,
    Column("id", String(200), primary_key=True),
    Column("decisions", BigInteger, nullable=False),
    Column("latest", BigInteger, nullable=False),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    Column("digest", String(64), primary_key=True),
    Column("fingerprint", String(64), nullable=False),
    Column("expires_at", Float, nullable=False, index=True),
    Column("answer", Text, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("number", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", String(32), nullable=False, unique=True),
    Column("kind", String(20), nullable=False),
    Column("status", String(20), nullable=False),
    Column("progress", Float, nullable=False),
    Column("submitted_at", Float, nullable=False),
    Column("started_at", Float),
    Column("finished_at", Float, index=True),
    Column("error", Text),
    Column("result", Text),
    Column("key_name", String(64)),
    Index("ix_jobs_status", "status", "number"),
)

# Apart from `jobs`, since SQLite would rewrite a large request with every step of progress.
job_orders = Table(
    "job_orders",
    metadata,
    Column("job_id", String(32), ForeignKey("jobs.id"), primary_key=True),
    Column("max_seconds", Float, nullable=False),
    Column("request", Text, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("id", String(200), primary_key=True),
    Column("seen_at", Float, nullable=False),
)

job_fits = Table(
    "job_fits",
    metadata,
    Column("outcome", String(20), primary_key=True),
    Column("total", BigInteger, nullable=False),
)
