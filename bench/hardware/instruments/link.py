"""Lines of text to and from one instrument, over pyvisa."""

import logging
import select
import socket
from contextlib import suppress
from typing import TYPE_CHECKING, Any, cast

from bench.core.clock import Clock
from bench.core.errors import BenchError
from bench.hardware.instruments.settings import InstrumentSettings

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource, SerialInstrument

_log = logging.getLogger(__name__)

MAX_REPLY_BYTES = 4096
_PADDING = b" \t\r\n\0"
_FIXES = {
    "TCPIP": "its network cable is in, and no other program is connected to it",
    "USB": "its USB cable is in, and libusb may open it (a udev rule, or WinUSB on Windows)",
    "ASRL": "its serial cable is in, and it is set to 8 data bits, no parity and the same baud",
    "GPIB": "a VISA library with a GPIB driver is installed and named in visa_library",
}


class VisaLink:
    """Connects on first use. A failure drops the connection, so nothing late can be read from it.

    It never calls `clear()`, which misses a late reply and hangs on a closed socket.
    Its time-outs are those of pyvisa, in real time whatever the `clock`.
    """

    def __init__(self, role: str, settings: InstrumentSettings, clock: Clock) -> None:
        self._role, self._settings = role, settings
        self._resource: MessageBasedResource | None = None
        self._socket_session: Any = None
        self._sent = ""

    def write(self, command: str) -> None:
        text = command.removesuffix("\r")
        if not (text.isascii() and text.isprintable()):
            raise ValueError(f"{command!r} is not one line of ASCII")
        resource = self._resource or self._open()
        self._sent = text
        _log.debug("%s <- %s", self._role, text)
        try:
            self._require_silence()
            resource.write_raw(command.encode("ascii") + b"\n")
        except Exception as error:  # the back ends raise anything, bare Exception included
            raise self._failure(f"could not be sent {text}", error) from error

    def read(self) -> str:
        try:
            if self._resource is None:
                raise ConnectionError("not connected")
            line = self._resource.read_bytes(MAX_REPLY_BYTES, break_on_termchar=True)
            _log.debug("%s -> %.200r", self._role, line)
            if len(line) >= MAX_REPLY_BYTES:
                raise ValueError(f"the reply is longer than {MAX_REPLY_BYTES} bytes")
            return line.strip(_PADDING).decode("ascii")
        except Exception as error:
            raise self._failure(f"did not answer {self._sent}", error) from error

    def reopen(self) -> None:
        self.close()
        self._open()

    def close(self) -> None:
        resource, self._resource, self._socket_session = self._resource, None, None
        if resource is None:
            return
        with suppress(Exception):
            handle = resource.session
            resource.close()
            # pyvisa and pyvisa-py keep an entry for every session that was ever open.
            for table in ("sessions", "_last_status_in_session", "_ignore_warning_in_session"):
                getattr(resource.visalib, table, {}).pop(handle, None)

    def _open(self) -> "MessageBasedResource":
        import pyvisa

        _log.info("connecting to the %s at %s", self._role, self._settings.resource)
        timeout_ms = round(self._settings.timeout * 1000)
        try:
            # The manager is shared by the whole process, so it is never closed.
            manager = pyvisa.ResourceManager(self._settings.visa_library)
            opened = manager.open_resource(self._settings.resource, open_timeout=timeout_ms)
            self._resource = resource = cast("MessageBasedResource", opened)
            resource.timeout = timeout_ms
            resource.read_termination = "\n"
            if self._settings.resource.upper().startswith("ASRL"):
                port = cast("SerialInstrument", resource)
                port.baud_rate = self._settings.baud
                port.stop_bits = pyvisa.constants.StopBits.two  # the 34401A needs two; none mind
            self._tune_socket(resource)
        except Exception as error:
            raise self._failure("could not be reached", error) from error
        return resource

    def _tune_socket(self, resource: "MessageBasedResource") -> None:
        """Nagle's algorithm adds 40 ms to a query after a write. pyvisa-py cannot turn it off."""
        session = getattr(resource.visalib, "sessions", {}).get(resource.session)
        raw = getattr(session, "interface", None)
        if isinstance(raw, socket.socket):
            raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket_session = session

    def _require_silence(self) -> None:
        """Unasked text would pass for the next reply, and a closed socket for an open one."""
        session = self._socket_session
        if session is None:
            return
        pending = getattr(session, "_pending_buffer", bytearray())
        unasked = bytes(pending)
        pending.clear()
        if select.select([session.interface], [], [], 0)[0]:
            arrived = session.interface.recv(MAX_REPLY_BYTES)
            if not arrived:
                raise ConnectionResetError
            unasked += arrived
        if unasked.strip(_PADDING):
            raise ValueError(f"it had sent {unasked!r:.40} unasked")

    def _failure(self, what: str, error: Exception) -> BenchError:
        self.close()
        address = self._settings.resource
        hints = [hint for kind, hint in _FIXES.items() if address.upper().startswith(kind)]
        checks = ", ".join([f"the {self._role} is on", *hints])
        message = f"the {self._role} at {address} {what}: {self._cause(error)}"
        _log.info("%s", message)
        return BenchError(
            self._role,
            message,
            f"Check that {checks}. Then check {self._role}.resource in the station file.",
        )

    def _cause(self, error: Exception) -> str:
        if isinstance(error, ConnectionRefusedError):
            return "the connection was refused"
        if isinstance(error, ConnectionError):
            return "the connection was lost"
        if isinstance(error, UnicodeDecodeError):
            return "the reply is not ASCII text"
        text = " ".join(str(error).split())
        # pyvisa-py gives the status of a connection that timed out as a name or as a number.
        if any(mark in text for mark in ("VI_ERROR_TMO", "error_timeout", "-1073807339")):
            return f"timed out after {self._settings.timeout:g} s"
        return text[:200] or type(error).__name__
