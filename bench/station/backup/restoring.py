"""Restores a backup. It only ever adds: what is there stays."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from bench.core.errors import BenchError, FileError
from bench.records import snapshots
from bench.records.database import explained
from bench.records.folders import STORE_NAME, replacing
from bench.records.salvage import Salvaged, salvage
from bench.records.store import Store
from bench.records.sync.exchange import Transfer, transfer
from bench.station.backup import archive
from bench.station.backup.taking import record_counts

_SQLITE = b"SQLite format 3\0"


@dataclass
class Restored:
    """`kept` gives each file that was there and differs, with where the backup's own was put.

    `damaged` is where a damaged store was moved to.
    """

    manifest: archive.Manifest | None = None
    records: Transfer = field(default_factory=Transfer)
    files: list[str] = field(default_factory=list)
    pictures: int = 0
    kept: dict[str, str] = field(default_factory=dict)
    damaged: str | None = None
    salvaged: Salvaged | None = None


def restore(
    path: Path, reports: Path, station: Path | None = None, *, check_only: bool = False
) -> Restored:
    """`station` is where the station file goes; by default here, under its old name.

    `path` may also be a bare copy of a store, such as a migration leaves.
    """
    if not path.is_file():
        raise FileError(path, "there is no such file")
    with path.open("rb") as start:
        bare = start.read(len(_SQLITE)) == _SQLITE
    with ExitStack() as held:
        file, manifest = (None, None) if bare else held.enter_context(archive.verified(path))
        work = held.enter_context(_work_folder(None if check_only else reports, file, path))
        with _unpacked(path, file, work) as copy:
            counts = record_counts(copy)
        result = Restored(manifest, Transfer(counts.get("run", 0), counts.get("event", 0)))
        if check_only:
            return result
        if counts:
            _restore_store(copy, reports, result)
        if file and manifest:
            _restore_files(file, manifest, reports, station, result)
    return result


@contextmanager
def _work_folder(reports: Path | None, file: zipfile.ZipFile | None, path: Path) -> Iterator[Path]:
    """On the store's own disk, so that a rename puts the copy in place whole."""
    if reports:
        reports.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".restore-", dir=reports) as folder:
        needed = (
            sum(member.file_size for member in file.infolist()) if file else path.stat().st_size
        )
        if reports and needed > shutil.disk_usage(folder).free:
            fix = "Free some space, or name another folder with --reports."
            raise BenchError("store", f"the backup needs {needed / 1e6:.0f} MB in {reports}", fix)
        yield Path(folder)


def _unpacked(path: Path, file: zipfile.ZipFile | None, work: Path) -> Store:
    """The backup's store, sound and with today's schema."""
    copy = work / STORE_NAME
    if file is None:
        found = snapshots.damage(path)
        if not found:
            with explained(path):
                snapshots.copy_store(path, copy)
    elif archive.STORE in file.namelist():
        with file.open(archive.STORE) as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        found = snapshots.damage(copy)
    else:
        found = None
    if found:
        raise FileError(path, f"the store in this backup is damaged: {found}")
    try:
        return Store(work)
    except BenchError as error:
        raise FileError(path, error.message.replace(str(copy.absolute()), "its store")) from None


def _restore_store(copy: Store, reports: Path, result: Restored) -> None:
    """Into a sound store go the records that it lacks. Any other gives way to the copy."""
    path = reports / STORE_NAME
    with explained(path):
        present = path.is_file() and path.stat().st_size > 0
        sound = present and not snapshots.damage(path)
    if sound:
        result.records = Transfer()
        with Store(reports) as store, copy:
            transfer(copy.database, store.database, result.records, lambda: False)
        return
    aside = reports / f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S%fZ}.sqlite"
    ready = copy.reports / "ready.sqlite"
    with _nobody_testing(reports), explained(path):
        snapshots.copy_store(copy.database.path, ready)
        for ending in ("", "-wal", "-shm"):  # a stale log would spoil the copy
            if (old := Path(f"{path}{ending}")).exists():
                old.rename(f"{aside}{ending}")
        ready.rename(path)
        if present:
            with Store(reports) as store:
                result.damaged, result.salvaged = str(aside), salvage(aside, store)


@contextmanager
def _nobody_testing(reports: Path) -> Iterator[None]:
    with ExitStack() as held:
        for lock in sorted((reports / "locks").glob("*.lock")):
            try:
                held.enter_context(FileLock(lock, timeout=0))
            except Timeout:
                message = f"the store in {reports} must be replaced, and a station is using it"
                raise BenchError(
                    "store", message, "Stop lcdbench serve, or the run, first."
                ) from None
        yield


def _restore_files(
    file: zipfile.ZipFile,
    manifest: archive.Manifest,
    reports: Path,
    station: Path | None,
    result: Restored,
) -> None:
    folder = station.parent if station else Path()
    spare = folder / f"restored-{manifest.made_at:%Y%m%dT%H%M%SZ}"
    for member in file.namelist():
        top, inner = member.partition("/")[0], archive.inside(member)
        if top == archive.REPORTS and member != archive.STORE:
            result.pictures += _extract(file, member, reports / inner)
        elif top == archive.STATION:
            target = station if station and str(inner) == manifest.station_file else folder / inner
            if _extract(file, member, target):
                result.files.append(str(target))
            elif not _holds(target, file, member):
                _extract(file, member, spare / inner)
                result.kept[str(target)] = str(spare / inner)
        elif top == archive.ELSEWHERE:
            original = manifest.elsewhere.get(member, member)
            if not _holds(Path(original), file, member):
                _extract(file, member, spare / member)
                result.kept[original] = str(spare / member)


def _holds(path: Path, file: zipfile.ZipFile, member: str) -> bool:
    same_size = path.is_file() and path.stat().st_size == file.getinfo(member).file_size
    return same_size and path.read_bytes() == file.read(member)


def _extract(file: zipfile.ZipFile, member: str, target: Path) -> bool:
    """False if there is a file of that name already."""
    if target.exists() or target.is_symlink():
        return False
    with file.open(member) as source, replacing(target) as written:
        shutil.copyfileobj(source, written)
    return True
