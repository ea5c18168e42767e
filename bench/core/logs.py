"""The `bench.*` log: shown with -v and -vv, and kept with each run that does not pass."""

import logging
import re
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

MOST_LINES = 20_000
_SECRETS = re.compile(r"(?<=://)[^/\s]+(?=@)|(?:(?<=password=)|(?<=token=)|(?<=pwd=))[^&\s]+", re.I)
_BENCH = logging.getLogger("bench")


class _Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)-7s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        """An address may carry a password, as that of a network camera does."""
        return _SECRETS.sub("***", super().format(record))


@contextmanager
def shown_log(verbosity: int) -> Iterator[None]:
    """On standard error: the steps at 1, and from 2 the traffic as well."""
    handler, before = logging.StreamHandler(sys.stderr), _BENCH.level
    handler.setFormatter(_Formatter())
    _BENCH.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
    logging.root.addHandler(handler)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
        _BENCH.setLevel(before)


class _Capture(logging.Handler):
    """Takes every level, and passes on only what the program's own settings asked for."""

    def __init__(self) -> None:
        super().__init__()
        self._logs: dict[object, deque[logging.LogRecord]] = {}
        self._before = (logging.NOTSET, True)
        self._changing = threading.Lock()

    def emit(self, record: logging.LogRecord) -> None:
        for log in list(self._logs.values()):
            log.append(record)
        level, propagate = self._before
        asked = logging.getLogger(record.name).getEffectiveLevel() != 1
        if propagate and (asked or record.levelno >= (level or logging.root.level)):
            logging.root.callHandlers(record)

    @contextmanager
    def into(self, log: deque[logging.LogRecord]) -> Iterator[None]:
        with self._changing:
            if not self._logs:
                self._before = (_BENCH.level, _BENCH.propagate)
                _BENCH.addHandler(self)
                _BENCH.propagate = False
                _BENCH.setLevel(1)
            self._logs[id(log)] = log
        try:
            yield
        finally:
            with self._changing:
                del self._logs[id(log)]
                if not self._logs:
                    _BENCH.setLevel(self._before[0])
                    _BENCH.propagate = self._before[1]
                    _BENCH.removeHandler(self)


_CAPTURE = _Capture()


@contextmanager
def captured_log() -> Iterator[Callable[[], bytes]]:
    """Gives a function that returns the last `MOST_LINES` lines so far, at every level."""
    log: deque[logging.LogRecord] = deque(maxlen=MOST_LINES)

    def text() -> bytes:
        return "\n".join([*map(_Formatter().format, log.copy()), ""]).encode(errors="replace")

    with _CAPTURE.into(log):
        yield text
