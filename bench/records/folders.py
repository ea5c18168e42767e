"""Where a run's files lie in the reports folder."""

import hashlib
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from bench.core.errors import UsageError

if TYPE_CHECKING:
    from bench.records.model import Attachment

STORE_NAME = "lcdbench.sqlite"
_RETRY_PAUSES_S = (0.05, 0.15, 0.3)
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def file_name(text: str) -> str:
    """A name that is safe on every system. Text that had to change gets a hash, to stay unique."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", text).lstrip("-")[:80]
    if plain and plain == text and not _DEVICES.fullmatch(plain):
        return plain
    return f"{plain}_{hashlib.sha256(text.encode('utf-8', 'replace')).hexdigest()[:8]}"


def run_folder(reports: Path, run_id: str) -> Path:
    return reports / "runs" / file_name(run_id)


def attachment_file(reports: Path, attachment: "Attachment") -> Path | None:
    """None if retention removed it, it is on another station, or it points out of the folder."""
    relative = Path(attachment.path)
    if relative.anchor or ".." in relative.parts:
        return None
    return reports / relative if (reports / relative).is_file() else None


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is written whole."""
    if path.exists() and not path.is_file():
        raise UsageError(f"{path} is not a file; give the name of the file to write")
    if path.name.lower().startswith(STORE_NAME):
        raise UsageError(f"{path} is the name of a store; choose another")
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        _put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _put_in_place(draft: Path, path: Path) -> None:
    """Windows refuses while either file is open: briefly in a virus scanner, or in Excel."""
    for pause in _RETRY_PAUSES_S:
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    try:
        draft.replace(path)
    except PermissionError as error:
        cause = "it is read-only, or open in another program"
        raise PermissionError(error.errno, cause, str(path)) from None
