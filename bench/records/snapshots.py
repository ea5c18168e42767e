"""A store's file as a whole: copying it while it is in use, and finding damage in it."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from bench.core.errors import BenchError

DAMAGED = (
    "Stop lcdbench, and run `lcdbench restore` with the latest backup: it keeps the damaged file, "
    "and saves the newer records that can still be read. With no backup, move the file aside, and "
    "refill it with `lcdbench sync`."
)
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_BUSY_SECONDS = 30.0


def open_untouched(path: Path) -> sqlite3.Connection:
    """For reading, without changing a byte.

    Closing a writable connection would fold a leftover log into the file. Where there is no log, a
    read-only connection would leave an empty one behind.
    """
    mode = "ro" if Path(f"{path}-wal").exists() else "rw"
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=_BUSY_SECONDS, isolation_level=None)


def copy_store(path: Path, copy: Path) -> None:
    """As it was at one moment, in one file, synced to the disk. Writers do not have to wait."""
    try:
        with closing(open_untouched(path)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
            target.execute("PRAGMA journal_mode = DELETE")
        with copy.open("rb+") as file:
            os.fsync(file.fileno())
    except BaseException:
        copy.unlink(missing_ok=True)
        raise


def damage(path: Path) -> str | None:
    """What is wrong with the file, after reading every page of it. None if it is sound."""
    try:
        with closing(open_untouched(path)) as connection:
            [(said,)] = connection.execute("PRAGMA integrity_check(1)").fetchall()
            if said != "ok":
                return str(said).splitlines()[-1]
            blank = next((t for t in tables(connection) if _has_zeroed_text(connection, t)), None)
            return blank and f"some text in the table {blank} is overwritten"
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE_CODES:
            return str(error)
        raise


def require_sound(path: Path, name: str) -> None:
    if found := damage(path):
        raise BenchError("store", f"{name} is damaged: {found}", DAMAGED)


def tables(connection: sqlite3.Connection) -> dict[str, dict[str, str]]:
    """Each table's columns, with their types."""
    found: dict[str, dict[str, str]] = {}
    query = "SELECT t.name, c.name, c.type FROM sqlite_master t, pragma_table_info(t.name) c"
    for table, column, kind in connection.execute(f"{query} WHERE t.type = 'table'"):
        found.setdefault(table, {})[column] = kind
    return found


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _has_zeroed_text(connection: sqlite3.Connection, table: str) -> bool:
    """SQLite's check does not look inside long values. No NUL is ever stored in one."""
    texts = [name for name, kind in tables(connection)[table].items() if kind == "TEXT"]
    zeroed = " OR ".join(f"instr(CAST({quoted(name)} AS BLOB), x'00')" for name in texts) or "0"
    return bool(connection.execute(f"SELECT 1 FROM {quoted(table)} WHERE {zeroed}").fetchone())


def drop_open_runs(copy: Path) -> None:
    """From a copy only. The run goes on in the store, and a stale half would conflict with it."""
    with closing(sqlite3.connect(copy)) as connection, connection:
        query = "SELECT sql FROM sqlite_master WHERE name = 'guard_runs_delete'"
        guards = connection.execute(query).fetchall()
        is_open = "SELECT id FROM runs WHERE verdict = 'RUNNING'"
        for table, columns in tables(connection).items():
            if "run" in columns:
                connection.execute(f"DELETE FROM {quoted(table)} WHERE run IN ({is_open})")
        connection.execute("DROP TRIGGER IF EXISTS guard_runs_delete")
        connection.execute(f"DELETE FROM runs WHERE id IN ({is_open})")
        for (guard,) in guards:
            connection.execute(guard)
