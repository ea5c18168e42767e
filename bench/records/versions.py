"""Which schema a database has, and bringing it up to this release's."""

from pathlib import Path

import sqlalchemy as sa

from bench.core.errors import BenchError
from bench.records import guards, schema

# The revisions in migrations/versions, oldest first. Listed here so that opening a current store
# does not have to import Alembic.
REVISIONS = ("0001", "0002")
MIGRATIONS = Path(__file__).with_name("migrations")


def stored_revision(connection: sa.Connection, name: str) -> str | None:
    """None for an empty database. One that this release must not touch is refused."""
    tables = set(sa.inspect(connection).get_table_names())
    if not tables:
        return None
    if not {"alembic_version", "runs", "journal"} <= tables:
        fix = "It holds another program's tables; give lcdbench a database of its own."
        raise BenchError("store", f"{name} is not an lcdbench store", fix)
    return known_revision(connection, name)


def known_revision(connection: sa.Connection, name: str) -> str:
    revision = str(connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())
    if revision not in REVISIONS:
        raise BenchError(
            "store",
            f"{name} was written by a newer release of lcdbench (schema {revision}; this release "
            f"knows up to {REVISIONS[-1]}), and was left untouched",
            "Upgrade lcdbench on this computer.",
        )
    return revision


def make_current(connection: sa.Connection, name: str) -> None:
    """Create or migrate the schema. The caller holds the write lock, and commits."""
    revision = stored_revision(connection, name)
    if revision is None and connection.dialect.name == "sqlite":
        _create(connection)
    elif revision != REVISIONS[-1]:
        migrate(connection)


def _create(connection: sa.Connection) -> None:
    """What the migrations would build, without the cost of importing Alembic."""
    schema.metadata.create_all(connection, checkfirst=False)
    for statement in guards.statements("sqlite"):
        connection.exec_driver_sql(statement)
    connection.exec_driver_sql(
        "CREATE TABLE alembic_version (version_num VARCHAR(32) NOT NULL, "
        "CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num))"
    )
    connection.exec_driver_sql("INSERT INTO alembic_version VALUES (?)", (REVISIONS[-1],))


def migrate(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, REVISIONS[-1])
