"""The SQLite file: opening it, transactions, and what its failures mean to the person there."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from bench.core.errors import BenchError
from bench.records import snapshots, versions

BUSY_SECONDS = 30.0
_log = logging.getLogger(__name__)
_WRITABLE = "Check that the reports folder is on a local disk, and that this user may write to it."
_CAUSES = {
    sqlite3.SQLITE_FULL: ("the disk is full", "Free some space, and lower [retention] max_size."),
    sqlite3.SQLITE_IOERR: ("the disk failed or is full", "Check the disk's free space and health."),
    sqlite3.SQLITE_CORRUPT: ("the file is damaged", snapshots.DAMAGED),
    sqlite3.SQLITE_NOTADB: ("the file is damaged, or is not an lcdbench store", snapshots.DAMAGED),
    sqlite3.SQLITE_BUSY: ("another program keeps it locked", "Close any database browser."),
    sqlite3.SQLITE_READONLY: ("it is read-only", _WRITABLE),
    sqlite3.SQLITE_CANTOPEN: ("it cannot be opened", _WRITABLE),
}


def _code(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(
        path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
    )
    connection.execute("PRAGMA fullfsync = ON")  # on macOS, fsync alone stops at the disk's cache
    return connection


class Database:
    """Safe to share between threads and processes. The first write creates the file."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._engine = sa.create_engine(
            "sqlite://",
            creator=partial(_connect, self.path),
            poolclass=sa.QueuePool,
            pool_size=3,
            max_overflow=-1,
            pool_use_lifo=True,
        )
        self._lock = threading.RLock()
        self._inode: int | None = None
        with explained(self.path):
            self._open(create=False)

    def close(self) -> None:
        self._engine.dispose()

    def rows(self, query: sa.Executable, **parameters: object) -> Iterator[Any]:
        """The query's rows, streamed. A store that does not exist yet has none."""
        with explained(self.path):
            if self._open(create=False):
                with (
                    self._engine.connect() as connection,
                    connection.execute(query, parameters) as result,
                ):
                    for part in result.partitions(500):
                        yield from part

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with explained(self.path):
            self._open(create=True)
            with self._engine.connect() as connection:
                yield connection

    @contextmanager
    def write(self, *, synced: bool = True) -> Iterator[sa.Connection]:
        """One transaction. Once committed it survives a kill, and if `synced`, a power cut."""
        with explained(self.path), self._lock:
            self._open(create=True)
            with self._transaction(synced) as connection:
                if synced:  # a newer release may have migrated the store since it was opened
                    versions.known_revision(connection, str(self.path))
                yield connection
            if synced and not (self.path.exists() and self.path.stat().st_ino == self._inode):
                message = f"{self.path} was removed or replaced while it was in use"
                raise BenchError("store", message, "Restart lcdbench, and test the unit again.")

    @contextmanager
    def _transaction(self, synced: bool) -> Iterator[sa.Connection]:
        with self._engine.connect() as connection, connection.begin():
            driver: Any = connection.connection.driver_connection
            driver.execute(f"PRAGMA synchronous = {'FULL' if synced else 'NORMAL'}")
            driver.execute("BEGIN IMMEDIATE")
            yield connection

    def _open(self, *, create: bool) -> bool:
        """Whether there is a store, which then has the current schema."""
        if self._inode is not None:
            return True
        with self._lock:
            revision = self._probe() if self.path.exists() else None
            if revision is None and not create:
                return False
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._use_write_ahead_log()
            if revision != versions.REVISIONS[-1]:
                self._make_current()
            self._inode = self.path.stat().st_ino
        return True

    def _make_current(self) -> None:
        """A store is copied before it is migrated, under the lock so that nothing is missed."""
        copy = None
        with self._transaction(synced=True) as connection:
            revision = versions.stored_revision(connection, str(self.path))
            if revision not in (None, versions.REVISIONS[-1]):
                name = f"r{revision}-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.sqlite"
                copy = self.path.parent / "backups" / name
                copy.parent.mkdir(exist_ok=True)
                snapshots.copy_store(self.path, copy)
                _log.info("copied %s to %s, before migrating it", self.path, copy)
            try:
                versions.make_current(connection, str(self.path))
            except Exception:
                if copy:  # the store stays as it was, and each attempt would leave another
                    copy.unlink()
                raise

    def _probe(self) -> str | None:
        """The file's revision, read without changing a byte of it."""
        creator = partial(snapshots.open_untouched, self.path)
        engine = sa.create_engine("sqlite://", creator=creator, poolclass=sa.NullPool)
        with engine.connect() as connection:
            return versions.stored_revision(connection, str(self.path))

    def _use_write_ahead_log(self) -> None:
        """SQLite does not wait for the lock that this needs, if another process is creating."""
        deadline = time.monotonic() + BUSY_SECONDS
        while True:
            try:
                with self._engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except sa.exc.OperationalError as error:
                busy = _code(error.orig or error) == sqlite3.SQLITE_BUSY
                if not busy or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Whatever goes wrong with this store or its disk becomes a BenchError."""
    try:
        yield
    except (sa.exc.DBAPIError, sqlite3.Error) as error:
        original = getattr(error, "orig", error)
        if not isinstance(original, sqlite3.Error):
            raise
        cause, fix = _CAUSES.get(_code(original), (str(original), ""))
        raise BenchError("store", f"{path}: {cause}", fix) from error
    except OSError as error:
        cause = error.strerror or str(error)
        raise BenchError("store", f"{path}: {cause}", _WRITABLE) from error
