"""The figures that set one kind of fixture apart. The direct one's are checked in ngspice."""

import math
from typing import NamedTuple

from bench.sim.electronics.nets import Driver

FT232H_VOLTS = 3.3


class Board(NamedTuple):
    """`switch_s` is how long the load switch takes to close and to open.

    `lead_ohms` lies in series with each shunt, outside its sense leads. `rail_ohms` is across the
    switched rail, and `read_ohms` across it for each data line that is read high.
    `least_volts` is the lowest rail at which the buffers may be asked to strobe.
    With `on_usb`, the backlight's switch and the meter's selector need the USB's power.
    """

    driver: Driver
    buffered: bool = True
    switch_s: tuple[float, float] = (0.002, 0.001)
    switch_ohms: float = 0.052
    select_s: float = 0.005
    meter_gain: float = 1.0
    lead_ohms: float = 0.0
    rail_ohms: float = 500_000.0
    read_ohms: float = math.inf
    most_volts: float | None = None
    least_volts: float = 0.0
    rs_switches_v0: bool = False
    on_usb: bool = False


BOARDS = {
    "reference": Board(Driver(470.0, 220.0, 1.0), most_volts=6.0),  # the TPS22918's rating
    "direct": Board(
        Driver(500.0, 250.0, 1.0),
        switch_s=(0.001, 0.025),
        switch_ohms=0.04,
        select_s=20e-6,
        meter_gain=1 - 350 / 10e6,  # two switches, into the meter's input
        lead_ohms=0.4,  # eight worn contacts
        rail_ohms=1000.0,
        read_ohms=5200.0,
        most_volts=5.8 * 5170 / 4700,  # at which a read reaches the FT232H's rating
        least_volts=4.35,  # the sheets' 4.5 V, less what a coarse supply may take off that corner
        rs_switches_v0=True,
        on_usb=True,
    ),
    "bare": Board(Driver(40.0, 40.0, FT232H_VOLTS / 5), buffered=False),
    "i2c": Board(Driver(40.0, 40.0, 1.0), buffered=False),
}
