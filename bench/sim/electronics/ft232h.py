"""The FT232H as the USB host meets it: modes, FIFOs, the latency timer and the time it all takes.

Commands run only when someone needs their result, and never beyond that moment, so the
instruments and the camera see the pins as they are at the time of asking.
"""

import errno
import math
from collections.abc import Callable

from usb.core import USBError, USBTimeoutError

from bench.sim.electronics.mpsse import FIFO_BYTES, Board, Mpsse
from bench.sim.world import SimWorld

ROUND_TRIP_S = 0.25e-3
PACKET_BYTES = 512

_ONE_WAY_S = ROUND_TRIP_S / 2
_PAYLOAD = PACKET_BYTES - 2
_STATUS = b"\x32\x60"
_UART_OUTPUTS = 0x15  # TXD, RTS# and DTR#, which idle high
_RESET, _SET_LATENCY, _GET_LATENCY, _SET_BITMODE, _READ_PINS = 0x00, 0x09, 0x0A, 0x0B, 0x0C
_POLL_STATUS, _READ_EEPROM = 0x05, 0x90
_PURGE_TO_CHIP, _PURGE_TO_HOST = 1, 2  # FTDI's "RX" and "TX" are the chip's own
_MPSSE_MODE = 0x02


class Ft232h:
    """`plugged` counts the times that it was plugged in. A handle from an earlier time is dead."""

    def __init__(self, world: SimWorld, board: Board, mute: Callable[[bool], None]) -> None:
        self.serial, self.plugged, self.round_trips = "", 0, 0
        self._world, self._board, self._mute = world, board, mute
        self._engine = Mpsse(board)
        self.connected = self._mpsse = False
        self._latency = 0.016
        self._sent_at = self._seen_at = self._overrun = 0.0
        self.plug_in()

    @property
    def present(self) -> bool:
        with self._world.lock:
            self.sync()
            return self.connected

    def plug_in(self) -> None:
        if not self.connected:
            self.connected, self._latency = True, 0.016
            self.plugged += 1
            self._set_mode(0, self._world.now())

    def wire_to(self, board: Board) -> None:
        self._board = self._engine.board = board

    def replug(self) -> None:
        """Pull the cable and put it back, which kills every handle."""
        with self._world.lock:
            self.sync()
            self.connected = False
            self.plug_in()

    def sync(self) -> float:
        """Bring the pins up to now, which is returned. The caller holds the world's lock."""
        self._seen_at = now = self._world.now()
        self._run(now)
        self._unplug_by(now)
        return now

    def control(self, request: int, value: int, length: int) -> bytes:
        """A vendor request."""
        with self._world.lock:
            t = self._begin() + _ONE_WAY_S
            self._run(t)
            reply = b"" if self._unplug_by(t) else self._request(request, value, t)
        self._finish(t + _ONE_WAY_S)
        return reply[:length]

    def write(self, data: bytes, timeout: float) -> int:
        """Returns when the last byte is in the FIFO, which may be long before it has run."""
        engine = self._engine
        with self._world.lock:
            t = done = self._begin() + _ONE_WAY_S
            self._run(t)
            if self._mpsse and not self._unplug_by(t):
                engine.time = max(engine.time, t)
                engine.commands += data
                if len(engine.commands) > FIFO_BYTES:
                    self._run(t + timeout, leave=FIFO_BYTES)
                    done = max(t, min(engine.time, t + timeout))
            stuck = len(engine.commands) > FIFO_BYTES
            del engine.commands[FIFO_BYTES:]
        self._finish(t + timeout if stuck else done)
        if stuck:
            raise USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
        return len(data)

    def read(self, size: int) -> bytes:
        """Packets, each led by two status bytes, up to the first short one."""
        packets = bytearray()
        with self._world.lock:
            t = self._begin()
            while True:
                t, payload = self._packet(t, min(_PAYLOAD, size - len(packets) - 2))
                packets += _STATUS + payload
                if len(payload) < _PAYLOAD or size - len(packets) < PACKET_BYTES:
                    break
            self.round_trips += len(packets) > 2
        self._finish(t + _ONE_WAY_S)
        self._overrun = 0.0
        return bytes(packets)

    def _packet(self, t: float, room: int) -> tuple[float, bytes]:
        """It goes when it is full, on "send immediate", or when the latency timer runs out."""
        engine = self._engine
        if len(engine.replies) >= FIFO_BYTES - 1:  # it stalled, and goes on once there is room
            engine.time = max(engine.time, t)
        if not engine.flushed and len(engine.replies) < _PAYLOAD:
            ticks = math.floor((t - self._sent_at) / self._latency) + 1
            expiry = self._sent_at + ticks * self._latency
            self._run(expiry, enough=_PAYLOAD)
            ready = engine.flushed or len(engine.replies) >= _PAYLOAD
            t = max(t, engine.time) if ready else expiry
        payload = bytes(engine.replies[:room])
        del engine.replies[:room]
        engine.flushed = max(0, engine.flushed - room)
        self._sent_at = t
        return t, payload

    def _request(self, request: int, value: int, t: float) -> bytes:
        engine = self._engine
        if request == _RESET:
            if value != _PURGE_TO_HOST:
                engine.commands.clear()
            if value != _PURGE_TO_CHIP:
                engine.replies.clear()
                engine.flushed = 0
        elif request == _SET_BITMODE:
            self._set_mode(value >> 8, t)
        elif request == _SET_LATENCY:
            self._latency = max(1, value & 0xFF) / 1000
        elif request == _READ_PINS:
            return bytes([self._board.get_pins(t, t, 0xFF)])
        replies = {
            _GET_LATENCY: bytes([round(self._latency * 1000)]),
            _POLL_STATUS: _STATUS,
            _READ_EEPROM: b"\xff\xff",
        }
        return replies.get(request, b"")

    def _set_mode(self, mode: int, t: float) -> None:
        engine = self._engine
        self._mpsse = mode == _MPSSE_MODE
        engine.commands.clear()
        engine.reset()
        engine.time = min(engine.time, t)  # a delay in progress is cut short
        outputs = 0 if self._mpsse else _UART_OUTPUTS
        engine.drive(outputs, outputs, t)

    def _run(self, until: float, leave: int = 0, enough: int = FIFO_BYTES + 1) -> None:
        if self._engine.commands:
            unplugged = self._world.strikes_at("usb_unplug")
            self._engine.run(until if unplugged is None else min(until, unplugged), leave, enough)

    def _unplug_by(self, t: float) -> bool:
        unplugged = self._world.strikes_at("usb_unplug")
        if self.connected and unplugged is not None and unplugged <= t:
            self.connected = False
            self._engine.replies.clear()
            self._engine.flushed = 0
            self._mute(True)  # a cycle that this cuts short is nobody's timing error
            self._set_mode(0, unplugged)
            self._mute(False)
        return not self.connected

    def _begin(self) -> float:
        """When a transfer starts. In real time, the model's own lateness opens no gap."""
        return max(self._world.now() - self._overrun, self._seen_at)

    def _finish(self, t: float) -> None:
        unplugged = self._world.strikes_at("usb_unplug")
        self._world.sleep_until(t if unplugged is None else min(t, unplugged))
        self._overrun = max(0.0, self._world.now() - t) if self._world.realtime else 0.0
        if unplugged is not None and not self.present:
            raise gone()


def gone() -> Exception:
    error: Exception = USBError("No such device (it may have been disconnected)", -4, errno.ENODEV)
    return error
