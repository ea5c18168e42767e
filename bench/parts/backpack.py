"""A PCF8574 or PCF8574A that a module carries, and how its port is wired to the controller."""

from typing import Literal, NamedTuple

from pydantic import field_validator

from bench.core.files import Section

ADDRESSES: tuple[int, ...] = (*range(0x20, 0x28), *range(0x38, 0x40))


class PortMap(NamedTuple):
    """The expander's bit for each line. DB4 is at `db4`, and DB5-7 follow it."""

    rs: int
    rw: int
    e: int
    db4: int
    light: int
    lit_when_high: bool


PORT_MAPS = {
    "common": PortMap(rs=0, rw=1, e=2, db4=4, light=3, lit_when_high=True),
    "mjkdz": PortMap(rs=6, rw=5, e=4, db4=0, light=7, lit_when_high=False),
    "low_nibble": PortMap(rs=4, rw=5, e=6, db4=0, light=7, lit_when_high=False),
}


class Backpack(Section):
    """Without an `address`, the bench looks for the one expander on the bus."""

    pins: Literal["common", "mjkdz", "low_nibble"] = "common"
    address: int | None = None

    @field_validator("address", mode="before")
    @classmethod
    def _of_an_expander(cls, written: object) -> int:
        try:
            address = int(str(written), 0)
        except ValueError:
            address = -1
        if address not in ADDRESSES:
            raise ValueError(
                f"{written!r:.40} is not in 0x20-0x27 (PCF8574) or 0x38-0x3F (PCF8574A)"
            )
        return address
