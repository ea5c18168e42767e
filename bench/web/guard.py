"""Who may talk to the server, and what a browser may do with its answers."""

import hashlib
import hmac
import ipaddress
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import urlencode

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bench.core.errors import UsageError

MAX_BODY = 16_384
COOKIE = "lcdbench_session"
_POLICY = (
    "default-src 'none'; img-src 'self' data:; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'; "
)
SCRIPTED_PAGE = _POLICY + "style-src 'self'; script-src 'self'; connect-src 'self'"
REPORT_PAGE = _POLICY + "style-src 'self' 'unsafe-inline'"  # plots and timelines carry styles
DOWNLOAD = _POLICY + "style-src 'unsafe-inline'; sandbox"
_HEADERS = {
    "Content-Security-Policy": SCRIPTED_PAGE,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


@dataclass(frozen=True)
class Access:
    """`names` are host names that lead here, besides loopback and the address that was dialled.

    `read_token` lets its holder look at everything, and change nothing.
    """

    token: str | None = field(default=None, repr=False)
    names: frozenset[str] = frozenset()
    read_token: str | None = field(default=None, repr=False)

    @classmethod
    def for_host(
        cls, host: str, token: str | None, names: Iterable[str] = (), read_token: str | None = None
    ) -> "Access":
        """The rule that needs no socket: whatever others can reach needs a token."""
        if any(t is not None and not re.fullmatch(r"[!-~]{1,500}", t) for t in (token, read_token)):
            raise UsageError("a token is 1 to 500 ASCII letters, digits or marks, with no space")
        if read_token and token in (None, read_token):
            raise UsageError("a read-only token limits nothing without a different main token")
        others = [name.lower() for name in (host, *names) if not is_loopback(name)]
        if others and not token:
            raise UsageError(
                f"other machines can reach {others[0]!r}, so it needs a token: "
                "set $LCDBENCH_TOKEN or give --token"
            )
        return cls(token, frozenset(name for name in others if not _is_wildcard(name)), read_token)

    @property
    def session(self) -> str:
        return session_cookie(self.token or "")

    def accepts(self, token: str) -> bool:
        return any(_same(token, ours) for ours in (self.token, self.read_token) if ours)

    def admits(self, request: HTTPConnection) -> bool:
        return self.token is None or _presents(request, self.token)

    def admits_to_read(self, request: HTTPConnection) -> bool:
        return self.read_token is not None and _presents(request, self.read_token)

    def knows_host(self, header: str, dialled: str) -> bool:
        """A name that merely resolves to this machine is how a foreign page would get in."""
        match = _HOST.fullmatch(header.lower())
        if not match:
            return False
        name = match[1] or match[2]
        address = _address(name)
        is_dialled = address is not None and address == _address(dialled)
        return is_loopback(name) or is_dialled or name in self.names


def session_cookie(token: str) -> str:
    """What a browser keeps, from which the token cannot be had."""
    return hmac.new(token.encode(), b"session", "sha256").hexdigest()


def _presents(request: HTTPConnection, token: str) -> bool:
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return _same(given.strip(), token)
    return _same(request.cookies.get(COOKIE, ""), session_cookie(token))


def _is_wildcard(host: str) -> bool:
    address = _address(host)
    return address.is_unspecified if address else not host


def _same(given: str, wanted: str) -> bool:
    """In constant time, and as digests so that not even the length shows."""
    one, other = (hashlib.sha256(t.encode("utf-8", "replace")).digest() for t in (given, wanted))
    return hmac.compare_digest(one, other)


def refusal(
    status: int, code: str, message: str, facts: dict[str, str] | None = None
) -> JSONResponse:
    """The one form of the API's errors."""
    error: dict[str, object] = {
        "code": code,
        "message": message.encode("utf-8", "replace").decode(),
    }
    return JSONResponse({"error": error | ({"facts": facts} if facts else {})}, status)


class Guard:
    """ASGI middleware that every request passes first."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = HTTPConnection(scope)
        answer: ASGIApp | None = self._foreign(request) or self._unknown(request)
        if answer is None:
            body = await _read_body(receive)
            if body is None:
                answer = refusal(413, "too_large", f"a body may have {MAX_BODY} bytes")
            else:
                answer, receive = self._app, _replaying(body, receive)
        await answer(scope, receive, send_with_headers)

    def _foreign(self, request: HTTPConnection) -> Response | None:
        headers, (dialled, _) = request.headers, request.scope.get("server") or ("", 0)
        host = headers.get("host", "")
        if not self._access.knows_host(host, dialled):
            return refusal(400, "foreign_host", "this is not the server's name: see --allow-host")
        own = {f"{scheme}://{host.lower()}" for scheme in ("http", "https")}
        foreign_origin = any(origin.lower() not in own for origin in headers.getlist("origin"))
        embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
            request.scope["method"] != "GET" or headers.get("sec-fetch-dest") != "document"
        )
        if foreign_origin or embedded:
            return refusal(403, "foreign_origin", "another site may not use this server")
        return None

    def _unknown(self, request: HTTPConnection) -> Response | None:
        path = request.scope["path"]
        if path == "/login" or path.startswith("/static/") or self._access.admits(request):
            return None
        if self._access.admits_to_read(request):
            changes = request.scope["method"] not in ("GET", "HEAD")
            return refusal(403, "read_only", "this token may only read") if changes else None
        if request.scope["method"] == "GET" and "text/html" in request.headers.get("accept", ""):
            return RedirectResponse(f"/login?{urlencode({'next': path})}", 303)
        answer = refusal(401, "unauthorized", "send the header Authorization: Bearer TOKEN")
        answer.headers["WWW-Authenticate"] = "Bearer"
        return answer


async def _read_body(receive: Receive) -> bytes | None:
    """None as soon as it is too long, whatever Content-Length said."""
    body = b""
    while True:
        message = await receive()
        body += bytes(message.get("body", b""))
        if len(body) > MAX_BODY or message["type"] == "http.disconnect":
            return None
        if not message.get("more_body"):
            return body


def _replaying(body: bytes, receive: Receive) -> Receive:
    pending: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return pending.pop() if pending else await receive()

    return replay
