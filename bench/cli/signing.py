"""Who signs a correction or a decision. Every command that takes one gets its signature here."""

from typing import Annotated

import typer

from bench.records.events import Signature
from bench.station.config import StationConfig

ReasonOption = Annotated[
    str, typer.Option("--reason", metavar="TEXT", help="Why. Every report shows it.")
]


def signature(config: StationConfig, operator: str, reason: str) -> Signature:
    return Signature(operator, reason, config.name)
