"""One call of a hook: a command, a Python function in a process of its own, or an HTTP POST.

Each gets one JSON document. No shell and no template ever sees a serial.
"""

import http.client
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

from bench.core.errors import LcdBenchError
from bench.records.model import Json
from bench.station.hook_settings import HookSettings

_MOST_READ, _MOST_SHOWN = 4096, 300
_REFUSING = (400, 409, 412, 413, 422)  # the statuses that are about the document, not the server
_OUR_SECRETS = ("LCDBENCH_TOKEN", "LCDBENCH_READ_TOKEN", "LCDBENCH_SERVER")
_ENTRY_POINT = Path(__file__).with_name("entry_point.py")


class HookRefusal(LcdBenchError):
    """The hook answered, and said no."""


class HookDown(LcdBenchError):
    """The hook gave no answer."""


def call(hook: HookSettings, document: Json, folder: Path) -> None:
    """Returns once the hook has accepted the document. `folder` is the station file's."""
    body = json.dumps(document).encode()
    if hook.url:
        _post(hook, body, document.get("run_id"))
        return
    # -P keeps this package's folder off the path, where its names would hide the user's modules.
    python = (sys.executable, "-P", str(_ENTRY_POINT), hook.python or "", json.dumps(hook.options))
    named = {key: document.get(key) for key in ("serial", "verdict", "run_id")}
    # Not items(), which fails if the run's thread removes a variable meanwhile, as pytest does.
    variables = {key: os.environ.get(key, "") for key in os.environ if key not in _OUR_SECRETS}
    variables |= {f"LCDBENCH_{key.upper()}": value for key, value in named.items() if value}
    _execute(hook.command or python, body, variables, folder, hook.timeout)


def _execute(
    command: Sequence[str], body: bytes, variables: dict[str, str], folder: Path, timeout: float
) -> None:
    """Through files, since a pipe would wait for any child that the command leaves behind."""
    beside = folder.absolute() / command[0]  # Windows would look from our own folder
    program = str(beside) if Path(command[0]).name != command[0] else command[0]
    try:
        with (
            tempfile.TemporaryFile() as given,
            tempfile.TemporaryFile() as said,
            tempfile.TemporaryFile() as complained,
        ):
            given.write(body)
            given.seek(0)
            process = subprocess.Popen(
                [program, *command[1:]],
                stdin=given,
                stdout=said,
                stderr=complained,
                cwd=folder,
                env=variables,
                start_new_session=True,
            )
            status = _wait(process, timeout)
            reason = _last_line(said) or _last_line(complained)
    except (OSError, ValueError) as error:
        raise HookDown(f"{command[0]} cannot be run: {error}") from None
    if status == 1:
        raise HookRefusal(reason or "it gave no reason")
    if status:
        raise HookDown(f"it ended with code {status}: {reason}".rstrip(": "))


def _wait(process: "subprocess.Popen[bytes]", timeout: float) -> int:
    try:
        return process.wait(timeout)
    except subprocess.TimeoutExpired:
        raise _too_slow(timeout) from None
    finally:
        if process.poll() is None:
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()


def _last_line(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _MOST_READ))
    return _one_line(file.read().decode(errors="replace").strip().rpartition("\n")[2])


def _post(hook: HookSettings, body: bytes, run_id: str | None) -> None:
    """It follows no redirect, which would turn the POST into a GET and lose the record."""
    headers = {"Content-Type": "application/json"} | ({"Idempotency-Key": run_id} if run_id else {})
    if hook.token_variable:
        token = os.environ.get(hook.token_variable, "").strip()
        if not (token and token.isascii() and token.isprintable()):
            raise HookDown("the variable that token_variable names does not hold a token")
        headers["Authorization"] = f"Bearer {token}"
    answer: Future[tuple[int, bytes]] = Future()
    # On a thread, since a socket's own time-out covers neither DNS nor an answer that trickles.
    threading.Thread(target=_exchange, args=(hook, body, headers, answer), daemon=True).start()
    try:
        status, content = answer.result(hook.timeout)
    except TimeoutError:
        raise _too_slow(hook.timeout) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "strerror", None) or type(error).__name__
        raise HookDown(f"{urlsplit(hook.url or '').hostname} cannot be reached: {cause}") from None
    said = _parsed(content)
    reason = _one_line(str(said.get("reason") or said.get("message") or ""))
    if status in _REFUSING or (status // 100 == 2 and said.get("allow", True) is not True):
        raise HookRefusal(reason or f"it answered {status}, and gave no reason")
    if status // 100 != 2:
        raise HookDown(f"it answered {status}")


def _exchange(
    hook: HookSettings, body: bytes, headers: dict[str, str], answer: Future[tuple[int, bytes]]
) -> None:
    url = urlsplit(hook.url or "")
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    connection = kind(url.netloc, timeout=hook.timeout)
    try:
        path = f"{url.path or '/'}?{url.query}".rstrip("?")
        connection.request("POST", path, body, headers)
        with connection.getresponse() as response:
            answer.set_result((response.status, response.read(16 * _MOST_READ)))
    except Exception as error:
        answer.set_exception(error)
    finally:
        connection.close()


def _parsed(content: bytes) -> Json:
    with suppress(ValueError, RecursionError):
        if isinstance(said := json.loads(content), dict):
            return said
    return {"reason": content.decode(errors="replace")}


def _one_line(text: str) -> str:
    return "".join(filter(str.isprintable, " ".join(text.split())))[:_MOST_SHOWN]


def _too_slow(timeout: float) -> HookDown:
    return HookDown(f"it did not answer within {timeout:g} s")
