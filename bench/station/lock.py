"""One process owns a station at a time. The system frees the locks of a process that is killed."""

import hashlib
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bench.core.errors import BenchError
from bench.station.config import StationConfig


@contextmanager
def own_station(config: StationConfig, reports: Path) -> Iterator[None]:
    """Lock the nest in this store, and each device whatever station file names it."""
    instruments = [i.resource.upper() for i in (config.supply, config.meter) if i]
    devices = [config.ftdi.url, *instruments] if config.ftdi else instruments
    with ExitStack() as held:
        _take(held, reports / "locks", f"station {config.name}, nest {config.nest},")
        for address in dict.fromkeys(devices):
            _take(held, _machine_folder(), address)
        yield


@contextmanager
def own_device(address: str) -> Iterator[None]:
    """Lock a device that only some work needs, such as a chamber."""
    with ExitStack() as held:
        _take(held, _machine_folder(), address)
        yield


def _machine_folder() -> Path:
    folder = Path(tempfile.gettempdir()) / "lcdbench-locks"
    with suppress(OSError):  # it is there already, perhaps made by another user
        folder.mkdir()
        folder.chmod(0o777)
    return folder


def _take(held: ExitStack, folder: Path, name: str) -> None:
    path = folder / f"{hashlib.sha256(name.encode()).hexdigest()[:16]}.lock"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held.enter_context(FileLock(path, timeout=0, mode=0o666, thread_local=False))
    except Timeout:
        fix = "Stop the other run, or lcdbench serve, first."
        raise BenchError("station", f"{name} is in use by another lcdbench", fix) from None
    except OSError as error:
        fix = "Check the folder's permissions and free space."
        raise BenchError("store", f"cannot write in {folder}: {error.strerror}", fix) from None
