"""The commented station file that `lcdbench init` writes, for each kind of fixture."""

import re
from importlib.resources import files

_DIRECT_FIXTURE = """[fixture]
# The breadboard in docs/direct.md. With the shunts measured, write their values and a smaller
# tolerance.
kind = "direct"
vdd_shunt = "10 ohm"
led_shunt = "1 ohm"
shunt_tolerance = "1 %"
"""
_DIRECT_CHANNELS = """# The channel of each rail. Each must reach 5.6 V.
vdd = 1
led = 2
"""
_BARE_FIXTURE = """[fixture]
# An FT232H wired straight to the module. Runs end INCOMPLETE at best.
kind = "bare"
"""
_I2C_FIXTURE = """[fixture]
# An FT232H wired to a module's I2C backpack, as in docs/backpacks.md.
kind = "i2c"
"""


def station_template(fixture: str, *, virtual: bool) -> str:
    name = "template-virtual.toml" if virtual else "template.toml"
    text = (files("bench.station") / name).read_text(encoding="utf-8")
    if virtual:
        return re.sub(r'(?m)^fixture = "reference"', f'fixture = "{fixture}"'.ljust(21), text)
    if fixture == "direct":
        text = re.sub(r"(?ms)^# The channel of each rail.*?^v0 = 3\n", _DIRECT_CHANNELS, text)
        return _with_table(text, "fixture", _DIRECT_FIXTURE + "\n")
    if fixture == "bare":
        text = re.sub(r"(?m)^(bus_enable|power_enable|select.) = .*\n", "", text)
        text = _with_table(_with_table(text, "supply", ""), "meter", "")
        return _with_table(text, "fixture", _BARE_FIXTURE + "\n")
    if fixture == "i2c":
        for name in ("supply", "meter", "fixture.pins"):
            text = _with_table(text, name, "")
        return _with_table(text, "fixture", _I2C_FIXTURE + "\n")
    return text


def _with_table(text: str, name: str, table: str) -> str:
    """A table ends at its first blank line."""
    return re.sub(rf"(?ms)^\[{name}\]\n.*?\n\n", table, text)
