"""Sessions, their events and logs, and tokens."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "sessions",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("created_at", sa.String(40), nullable=False, index=True),
        sa.Column("archived", sa.Boolean, nullable=False),
        sa.Column("last_contact", sa.Double),
        sa.Column("creation_key", sa.Text, unique=True),
        sa.Column("creation_digest", sa.String(64)),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("phase", sa.String(20), nullable=False),
        sa.Column("reason", sa.String(40)),
        sa.Column("trial_count", sa.Integer, nullable=False),
        sa.Column("answer", sa.Text),
    )
    op.create_table(
        "events",
        sa.Column("session_id", sa.String(32), _session(), primary_key=True),
        sa.Column("sequence", sa.Integer, primary_key=True),
        sa.Column("kind", sa.String(20), nullable=False),
        sa.Column("trial", sa.Integer),
        sa.Column("body", sa.Text, nullable=False),
        sa.UniqueConstraint("session_id", "trial", "kind", name="once_per_trial"),
    )
    op.create_table(
        "logs",
        sa.Column("session_id", sa.String(32), _session(), primary_key=True),
        sa.Column("trial", sa.Integer, primary_key=True),
        sa.Column("gzipped", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("digest", sa.String(64), nullable=False, unique=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.String(20), nullable=False),
        sa.Column("session_id", sa.String(32), _session()),
        sa.Column("created_at", sa.String(40), nullable=False),
        sa.Column("revoked_at", sa.String(40)),
    )


def _session() -> sa.ForeignKey:
    return sa.ForeignKey("sessions.id", ondelete="CASCADE")
