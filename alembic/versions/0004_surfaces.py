"""Stored surfaces of option quotes."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "surfaces",
        sa.Column("id", sa.String(200), primary_key=True),
        sa.Column("last_version", sa.Integer, nullable=False),
    )
    op.create_table(
        "surface_versions",
        sa.Column("surface_id", sa.String(200), sa.ForeignKey("surfaces.id"), primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("summary", sa.Text, nullable=False),
    )
