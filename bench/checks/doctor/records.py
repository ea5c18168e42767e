"""Whether the records are sound, and backed up."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from bench.checks.doctor.findings import Findings
from bench.records import snapshots
from bench.records.database import explained
from bench.records.folders import STORE_NAME
from bench.station.backup.schedule import last_backup
from bench.station.config import StationConfig


def require_sound_store(reports: Path) -> None:
    """Reads every page, as a query would not."""
    path = reports / STORE_NAME
    with explained(path):
        if path.is_file():
            snapshots.require_sound(path, str(path))


def check_backups(config: StationConfig, findings: Findings) -> None:
    if config.backup is None:
        return
    now, folder = datetime.now(UTC), config.backup.folder
    last = last_backup(config, now)
    said = f"the last in {folder} is of {last.astimezone():%Y-%m-%d %H:%M}" if last else ""
    if last and now - last <= 2 * timedelta(seconds=config.backup.every):
        findings.add("backup", "ok", said)
    else:
        fix = (
            "`lcdbench serve` takes them. Run `lcdbench backup` into that folder to see if it can."
        )
        findings.add("backup", "warning", said or f"there is none in {folder}", fix)
