"""Takes a backup, while the station goes on testing."""

import logging
import sqlite3
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import sqlalchemy as sa

from bench import __version__
from bench.core.errors import Aborted, BenchError, FileError, UsageError
from bench.records import snapshots
from bench.records.database import explained
from bench.records.folders import STORE_NAME, attachment_file, file_name
from bench.records.model import Attachment
from bench.records.schema import attachments, journal, runs
from bench.records.store import Store
from bench.station.backup import archive
from bench.station.backup.redaction import without_secrets
from bench.station.backup.station_files import station_files, tidy
from bench.station.config import StationConfig

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Backup:
    path: Path
    manifest: archive.Manifest
    files: list[str]
    pictures: int


def dated_name(config: StationConfig, moment: datetime | None) -> str:
    """With no moment, the pattern that this station's names match."""
    stamp = f"{moment.astimezone(UTC):%Y%m%dT%H%M%SZ}" if moment else "????????T??????Z"
    return f"{file_name(config.name)}-{config.nest}-{stamp}.zip"


def take_backup(
    config: StationConfig, reports: Path, path: Path, stopped: Callable[[], bool] = lambda: False
) -> Backup:
    """`path` may be a folder. An earlier backup is replaced only by one with no fewer records."""
    now = datetime.now(UTC)
    path = path / dated_name(config, now) if path.is_dir() else path
    has_store = (reports / STORE_NAME).is_file()
    if not has_store and not config.path.is_file():
        raise UsageError(f"there is no store in {reports}, and no station file, to back up")
    with (
        tempfile.TemporaryDirectory(prefix=".backup-", dir=reports if has_store else None) as work,
        Store(_snapshot(reports, Path(work)) if has_store else Path(work)) as copy,
    ):
        counts = record_counts(copy)
        pictures = list(_pictures(copy, reports))
        copy.close()  # which folds its log into the file
        manifest = archive.Manifest(
            made_at=now,
            software=f"lcdbench {__version__}",
            station=config.name,
            station_file=config.path.name if config.path.is_file() else None,
            runs=counts.get("run", 0),
            events=counts.get("event", 0),
        )
        _require_replaceable(path, manifest)
        try:
            with archive.writing(path) as file:
                if counts:
                    file.write(copy.database.path, archive.STORE)
                files = _add_station_files(file, config, manifest)
                added = sum(_add_picture(file, reports, picture, stopped) for picture in pictures)
                file.writestr(archive.MANIFEST, manifest.model_dump_json(indent=2))
        except OSError as error:
            fix = "Check that the disk is there, has room, and may be written to."
            raise BenchError("store", f"no backup was written to {path}: {error}", fix) from None
    _log.info("backed up %d runs to %s", manifest.runs, path)
    return Backup(path, manifest, files, added)


def record_counts(store: Store) -> dict[str, int]:
    """Of finished runs and of events, as "run" and "event"."""
    query = sa.select(journal.c.kind, sa.func.count()).group_by(journal.c.kind)
    return dict(map(tuple, store.database.rows(query)))


def _snapshot(reports: Path, folder: Path) -> Path:
    """A damaged store is refused, so that it never takes the place of a good backup."""
    store, copy = reports / STORE_NAME, folder / STORE_NAME
    with explained(store):
        snapshots.copy_store(store, copy)
        snapshots.require_sound(copy, str(store))
        with closing(sqlite3.connect(copy)) as connection:
            has_runs = "runs" in snapshots.tables(connection)
        if has_runs:
            snapshots.drop_open_runs(copy)
    return folder


def _pictures(copy: Store, reports: Path) -> Iterator[Path]:
    """Of every FAIL, even a void one. Logs and recordings stay out: they may quote an address."""
    query = sa.select(*(attachments.c[name] for name in Attachment.model_fields))
    query = query.join(runs).where(
        runs.c.verdict == "FAIL", attachments.c.media_type.like("image/%")
    )
    for row in copy.database.rows(query):
        if file := attachment_file(reports, Attachment.model_validate(row._asdict())):
            yield file


def _require_replaceable(path: Path, new: archive.Manifest) -> None:
    if not path.exists() or not path.stat().st_size:
        return
    old = archive.manifest_of(path)
    if old is None:
        raise FileError(path, "it exists, and is not a backup; name another file")
    if not supersedes(new, old):
        held = f"{old.runs} runs of {old.station}, and this store has {new.runs}"
        raise FileError(path, f"it holds {held}; name another file")


def supersedes(new: archive.Manifest, old: archive.Manifest) -> bool:
    """A store only grows. One that has shrunk was lost, and its backups are all that is left."""
    return new.station == old.station and new.runs >= old.runs and new.events >= old.events


def _add_station_files(
    file: zipfile.ZipFile, config: StationConfig, manifest: archive.Manifest
) -> list[str]:
    folder, names = tidy(config.folder), []
    for path, may_hold_secrets in station_files(config).items():
        try:
            names.append(path.relative_to(folder).as_posix())
            member = f"{archive.STATION}/{names[-1]}"
        except ValueError:
            names.append(str(path))
            member = f"{archive.ELSEWHERE}/{len(manifest.elsewhere) + 1}/{path.name}"
            manifest.elsewhere[member] = str(path)
        if may_hold_secrets:
            content, removed = without_secrets(path)
            file.writestr(member, content)
            manifest.removed += [f"{key} in {path.name}" for key in removed]
        else:
            file.write(path, member)
    if config.line.users:
        manifest.removed.append(f"the users in {config.line.users.name}")
    return names


def _add_picture(
    file: zipfile.ZipFile, reports: Path, picture: Path, stopped: Callable[[], bool]
) -> bool:
    if stopped():
        raise Aborted("the backup was stopped")
    member = f"{archive.REPORTS}/{picture.relative_to(reports).as_posix()}"
    with suppress(FileNotFoundError):
        file.write(picture, member, zipfile.ZIP_STORED)
        return True
    return False
