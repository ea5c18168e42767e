"""The tables that match serials and follow corrections. No record is changed."""

import sqlalchemy as sa
from alembic import op

from bench.core.serials import serial_key

revision = "0002"
down_revision = "0001"

_BATCH = 5000


def upgrade() -> None:
    op.create_table(
        "labels",
        sa.Column(
            "run", sa.Integer, sa.ForeignKey("runs.id"), primary_key=True, autoincrement=False
        ),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("unit", "serial")),
        *(sa.Column(name, sa.Text) for name in ("lot", "rev", "module", "same_module_as")),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        *(sa.Column(name, sa.Boolean, nullable=False) for name in ("voided", "disputed")),
        sa.Column("corrections", sa.Text, nullable=False),
    )
    op.create_table(
        "spellings", *(sa.Column(name, sa.Text, primary_key=True) for name in ("unit", "serial"))
    )
    _fill(op.get_bind())
    op.create_index("labels_by_time", "labels", ["started_at"])
    op.create_index("labels_by_unit", "labels", ["unit", "started_at"])
    op.create_index("labels_by_lot", "labels", ["lot", "started_at"])
    for column, condition in (("module", "module IS NOT NULL"), ("disputed", "disputed")):
        only = sa.text(condition)
        name = f"labels_by_{column}"
        op.create_index(name, "labels", [column], sqlite_where=only, postgresql_where=only)


def _fill(connection: sa.Connection) -> None:
    label = sa.text(
        "INSERT INTO labels "
        "(run, unit, serial, lot, rev, started_at, voided, disputed, corrections) "
        "SELECT id, :unit, serial, lot, rev, started_at, 1 = 0, 1 = 0, '[]' "
        "FROM runs WHERE id = :id"
    )
    page = sa.text(f"SELECT id, serial FROM runs WHERE id > :id ORDER BY id LIMIT {_BATCH}")
    last = 0
    while found := connection.execute(page, {"id": last}).all():
        connection.execute(label, [{"id": key, "unit": serial_key(text)} for key, text in found])
        last = found[-1][0]
    routed = connection.scalars(
        sa.text("SELECT DISTINCT key FROM events WHERE stream = 'flow_unit'")
    )
    if spellings := [{"unit": serial_key(serial), "serial": serial} for serial in routed]:
        connection.execute(sa.text("INSERT INTO spellings VALUES (:unit, :serial)"), spellings)
