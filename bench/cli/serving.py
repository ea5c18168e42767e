"""What `serve` and `live` share: their options, and the address that they print."""

import signal
import socket
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import common

if TYPE_CHECKING:
    from bench.station.config import StationConfig
    from bench.web.guard import Access

_STRONG_TOKEN = 16

HostOption = Annotated[
    str, typer.Option("--host", metavar="ADDRESS", help="Any but loopback needs a token.")
]
PortOption = Annotated[int, typer.Option("--port", min=0, max=65535, help="0 picks a free one.")]
TokenOption = Annotated[
    str | None,
    typer.Option(
        "--token", envvar="LCDBENCH_TOKEN", help="What every browser and program must present."
    ),
]
AllowHostOption = Annotated[
    list[str] | None,
    typer.Option(
        "--allow-host", metavar="NAME", help="A host name that leads to this machine. Repeatable."
    ),
]


def access_for(
    host: str, token: str | None, names: Iterable[str] | None, read_token: str | None = None
) -> "Access":
    from bench.web.guard import Access

    access = Access.for_host(host, token, names or (), read_token)
    if any(each and len(each) < _STRONG_TOKEN for each in (token, read_token)):
        print(f"lcdbench: a token under {_STRONG_TOKEN} characters can be guessed", file=sys.stderr)
    return access


def announce(listener: socket.socket, config: "StationConfig", as_json: bool) -> None:
    """Print the address, and see to it that Ctrl-C does what that line promises."""
    from bench.web.server import address_of

    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # as in a shell's background job
        signal.signal(signal.SIGINT, signal.default_int_handler)
    url = address_of(listener)
    if as_json:
        common.print_json({"url": url, "station": config.name, "simulated": config.simulated})
    else:
        print(f"{'SIMULATED ' * config.simulated}Station {config.name} is at {url} until Ctrl-C.")
    sys.stdout.flush()
