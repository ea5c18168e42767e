"""Backups on a thread of their own, as the station file's [backup] table asks."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from bench.core.errors import Aborted, LcdBenchError
from bench.station.backup.archive import Manifest, manifest_of
from bench.station.backup.taking import dated_name, supersedes, take_backup
from bench.station.config import StationConfig

_LOOK_SECONDS = 30.0
_RETRY_SECONDS = 300.0
_STOP_SECONDS = 10.0
_log = logging.getLogger(__name__)


def earlier_backups(config: StationConfig) -> dict[Path, Manifest]:
    """This station's own, in its backup folder, oldest first."""
    paths = sorted(config.backup.folder.glob(dated_name(config, None))) if config.backup else []
    return {path: manifest for path in paths if (manifest := manifest_of(path))}


def last_backup(config: StationConfig, now: datetime) -> datetime | None:
    """One from the future does not count, or a clock that was once wrong would stop them all."""
    moments = (manifest.made_at for manifest in earlier_backups(config).values())
    return max((moment for moment in moments if moment <= now), default=None)


def back_up_if_due(
    config: StationConfig, reports: Path, now: datetime, stopped: Callable[[], bool] = lambda: False
) -> datetime:
    """Returns when the next one is due. Old ones go only once the new one is whole."""
    assert config.backup is not None
    every = timedelta(seconds=config.backup.every)
    if (last := last_backup(config, now)) and now < last + every:
        return last + every
    older = earlier_backups(config)
    new = take_backup(config, reports, config.backup.folder / dated_name(config, now), stopped)
    for path in list(older)[: max(0, len(older) + 1 - config.backup.keep)]:
        if path != new.path and supersedes(new.manifest, older[path]):
            path.unlink(missing_ok=True)
    return now + every


@contextmanager
def scheduled_backups(config: StationConfig, reports: Path) -> Iterator[None]:
    """A backup that fails is logged and tried again. It never holds up a unit."""
    stopped = threading.Event()

    def keep_backing_up() -> None:
        due = datetime.now(UTC)
        while not stopped.is_set():
            if (now := datetime.now(UTC)) >= due:
                try:
                    due = back_up_if_due(config, reports, now, stopped.is_set)
                except Aborted:
                    return
                except Exception as error:
                    unexpected = not isinstance(error, LcdBenchError | OSError)
                    _log.warning("lcdbench: the backup failed: %s", error, exc_info=unexpected)
                    due = now + timedelta(seconds=_RETRY_SECONDS)
            stopped.wait(_LOOK_SECONDS)

    thread = threading.Thread(target=keep_backing_up, name="backup", daemon=True)
    if config.backup:
        thread.start()
    try:
        yield
    finally:
        stopped.set()
        if thread.is_alive():
            thread.join(_STOP_SECONDS)
