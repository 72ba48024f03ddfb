"""Each portfolio's count of decisions and its latest one, filled in from the decisions already recorded."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "portfolios",
        sa.Column("id", sa.String(200), primary_key=True),
        sa.Column("decisions", sa.BigInteger, nullable=False),
        sa.Column("latest", sa.BigInteger, nullable=False),
    )
    op.execute(
        "INSERT INTO portfolios (id, decisions, latest) "
        "SELECT portfolio, count(*), max(number) FROM decisions GROUP BY portfolio"
    )
