"""What a real instrument now and then does to one command."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["drop", "repeat", "delay", "defer", "stall", "hang"]


@dataclass
class Upset:
    """It strikes the command that comes `after` others. `struck` is then that command.

    drop: it is ignored, with no error.
    repeat: it is carried out twice. A second reply comes only once the next command has arrived.
    delay: it and the commands behind it wait for `seconds`.
    defer: a setting takes effect `seconds` later, while other commands are carried out.
    stall: it and the commands behind it wait until the host has given up and connected again.
    hang: it and all later commands are ignored.
    """

    kind: Kind
    after: int
    seconds: float = 0.5
    struck: str | None = None

    def strikes(self, command: str) -> bool:
        self.after -= 1
        if self.after == -1:
            self.struck = command
        return self.after == -1 or (self.kind == "hang" and self.after < 0)
