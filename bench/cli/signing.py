"""Who signs a correction or a decision. Every command that takes one gets its signature here."""

import time
from typing import Annotated

import typer

from bench.records.events import Signature
from bench.station.config import StationConfig
from bench.station.line_settings import Action

WRONG_SECRET_S = 3.0
ReasonOption = Annotated[
    str, typer.Option("--reason", metavar="TEXT", help="Why. Every report shows it.")
]


def signature(
    config: StationConfig, operator: str, reason: str, action: Action = "correction"
) -> Signature:
    """Where users are listed, it asks for the operator's PIN or badge, and checks the role."""
    unproven = Signature(operator, reason, config.name)
    if config.line.users is None or getattr(config.line.roles, action) == "anyone":
        return unproven

    from bench.cli.keyboard import ask_secret
    from bench.line.job import Refused
    from bench.line.roles import require_role
    from bench.line.users import load_users

    users = load_users(config.line.users)
    if not users.user:
        return unproven
    secret, named = ask_secret(f"PIN or badge of {unproven.operator}:"), users.named(operator)
    if named is None or named not in (users.with_pin(operator, secret), users.with_badge(secret)):
        time.sleep(WRONG_SECRET_S)
        raise Refused("wrong_secret", f"that is not the PIN or the badge of {unproven.operator}")
    require_role(config.line, action, [named.user])
    return Signature(named.name, reason, config.name)
