"""The name of the key behind each decision and job, and the count of the fits that jobs use."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("decisions", sa.Column("key_name", sa.String(64)))
    op.add_column("jobs", sa.Column("key_name", sa.String(64)))
    op.create_table(
        "job_fits",
        sa.Column("outcome", sa.String(20), primary_key=True),
        sa.Column("total", sa.BigInteger, nullable=False),
    )
