"""A twin on a loopback TCP port, in real or in virtual time."""

import select
import socket
import struct
import sys
import threading
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

from bench.core.errors import UsageError
from bench.sim.instruments.twin import Twin
from bench.sim.instruments.upsets import Upset
from bench.sim.ports import World

_MAX_LINE_BYTES = 4096
_MAX_WAITING = 64
_MAX_CLIENTS = 16
_RESET_ON_CLOSE = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
AnyTwin = TypeVar("AnyTwin", bound=Twin)


@dataclass(eq=False)
class _Client:
    socket: socket.socket
    unfinished: bytes = b""
    withheld: bytes = b""
    was_reset: bool = False
    last_arrival: float = float("-inf")


@dataclass(frozen=True)
class _Message:
    """In real time a busy computer blurs the moment of arrival, so both of its bounds are kept."""

    client: _Client
    text: str
    earliest: float
    latest: float


class TwinServer(Generic[AnyTwin]):
    """Virtual time must not move under the feet of a driver that is running.

    So the server's thread acts only once a message wants a reply, when the driver is waiting.
    Other messages are kept until then, or until the driver itself lets time move.
    """

    def __init__(self, world: World, twin: AnyTwin, port: int = 0) -> None:
        self.twin, self._world = twin, world
        self.upset: Upset | None = None
        self._stalled: list[_Message] = []
        self._deferred: tuple[float, str] | None = None
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise UsageError(f"cannot serve on port {port}: {error}") from None
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self.resource = f"TCPIP::127.0.0.1::{self.port}::SOCKET"
        self._alarm, self._waker = socket.socketpair()
        self._waker.setblocking(False)
        self._clients: dict[socket.socket, _Client] = {}
        self._waiting: deque[_Message] = deque()
        self._last_look = world.now()
        self._working = self._closed = False
        self._thread = threading.Thread(target=self._serve, name="twin", daemon=True)
        self._thread.start()
        world.before_time_moves(self._catch_up)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def reseed(self, seed: int) -> None:
        """Draw new calibration errors, and restart the noise."""
        self._catch_up()
        with self._world.lock:
            self.twin.reseed(seed)

    def drop_connections(self) -> None:
        with self._world.lock:
            for client in list(self._clients.values()):
                self._drop(client, reset=True)

    def close(self) -> None:
        with self._world.lock:
            if self._closed:
                return
            self._closed = True
            self.drop_connections()
        self._wake()
        self._thread.join(0.5)  # in real time it may be in the middle of a long reading
        for end in (self._listener, self._alarm, self._waker):
            end.close()

    def _serve(self) -> None:
        while not self._closed:
            with self._world.lock:
                watched = [self._alarm, self._listener, *self._clients]
            with suppress(OSError, ValueError):  # another thread has closed one of them
                if self._alarm in select.select(watched, [], [])[0]:
                    self._alarm.recv(4096)
            with self._world.lock:
                self._take_in()
                if not self._world.realtime and self._someone_waits():
                    self._work()
            if self._world.realtime:
                self._work()

    def _catch_up(self) -> None:
        with self._world.lock:
            if self._take_in():
                self._wake()
            if not (self._closed or self._working):
                if self._waiting and not self._world.realtime:
                    self._work()
                self._carry_out_deferred()
                self.twin.watch()

    def _wake(self) -> None:
        with suppress(OSError):
            self._waker.send(b"!")

    def _someone_waits(self) -> bool:
        asked = any(self.twin.replies_to(message.text) for message in self._waiting)
        return asked or len(self._waiting) >= _MAX_WAITING

    def _take_in(self) -> bool:
        """Whether anything has arrived. This is one system call when nothing has."""
        if self._closed:
            return False
        look = self._world.now()
        ready = select.select([*self._clients, self._listener], [], [], 0)[0]
        for end in ready:
            if end in self._clients:
                self._receive(self._clients[end])
        if self._listener in ready:
            self._accept()
        self._last_look = look
        return bool(ready)

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                end, _ = self._listener.accept()
                end.setblocking(False)
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                if len(self._clients) >= _MAX_CLIENTS:
                    self._drop(next(iter(self._clients.values())), reset=True)
                self._clients[end] = client = _Client(end)
                self._receive(client)

    def _receive(self, client: _Client) -> None:
        try:
            data = client.socket.recv(65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        *lines, client.unfinished = (client.unfinished + data).split(self.twin.hears_end)
        now = self._world.now()
        earliest = self._last_look if self._world.realtime else now
        for line in lines:
            if text := line[:_MAX_LINE_BYTES].decode("latin-1").strip():
                self._waiting.append(_Message(client, text, earliest, now))
        if not data or len(client.unfinished) > _MAX_LINE_BYTES:
            self._drop(client, reset=bool(data))

    def _work(self) -> None:
        if self._working:
            return
        self._working = True
        try:
            while self._waiting and not self._closed:
                self._carry_out(self._waiting.popleft())
        finally:
            self._working = False

    def _carry_out(self, message: _Message) -> None:
        twin, client = self.twin, message.client
        if client.was_reset:
            return
        gap, client.last_arrival = message.latest - client.last_arrival, message.earliest
        if twin.unplugged() or not twin.survives(gap, message.text):
            self._drop(client, reset=True)
            return
        if self._stalled and self._stalled[0].client is client:
            self._stalled.append(message)
            return
        while self._stalled:
            twin.handle(self._stalled.pop(0).text)
        self._carry_out_deferred()
        if self.upset and self.upset.strikes(message.text):
            self._mishandle(message, self.upset)
        else:
            self._handle(message)

    def _mishandle(self, message: _Message, upset: Upset) -> None:
        if upset.kind == "repeat":
            self._handle(message)
            if (again := self.twin.handle(message.text)) is not None:
                message.client.withheld = again.encode("latin-1") + self.twin.reply_end
        elif upset.kind == "defer" and not self.twin.replies_to(message.text):
            self._deferred = (self._world.now() + upset.seconds, message.text)
        elif upset.kind in ("delay", "defer"):
            self._world.sleep(upset.seconds)
            self._handle(message)
        elif upset.kind == "stall":
            self._stalled.append(message)

    def _carry_out_deferred(self) -> None:
        if self._deferred and self._deferred[0] <= self._world.now():
            (_, text), self._deferred = self._deferred, None
            self.twin.handle(text)

    def _handle(self, message: _Message) -> None:
        twin, client = self.twin, message.client
        reply = twin.handle(message.text)
        if twin.unplugged():
            self._drop(client, reset=True)
        elif reply is not None:
            self._reply(client, reply.encode("latin-1") + twin.reply_end)

    def _reply(self, client: _Client, reply: bytes) -> None:
        """A stalled twin answers late: the first reply comes once it has recovered."""
        if self.twin.stalled():
            client.withheld = client.withheld or reply
            return
        late, client.withheld = client.withheld, b""
        try:
            client.socket.sendall(late + reply)
        except OSError:
            self._drop(client, reset=False)

    def _drop(self, client: _Client, *, reset: bool) -> None:
        with self._world.lock, suppress(OSError):
            client.was_reset |= reset
            if self._clients.pop(client.socket, None) is None:
                return
            if reset:
                client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
            client.socket.close()
            self._wake()  # a socket stays open for as long as the thread is selecting on it
