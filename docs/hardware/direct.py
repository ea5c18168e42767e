"""The direct fixture: the one source of its shopping list, schematic and breadboard layout.

Columns 1-63 are the bus's breadboard and 101-163 the power's. A hole "-" is in a ground rail.
"""

from docs.hardware.netlist import (
    HOST_NETS,
    HOST_PINS,
    MODULE_NETS,
    MODULE_PINS,
    PINS_245,
    SENSE_PINS,
    Component,
    Netlist,
    bus,
    lines,
)


def resistor(value, code, ohms):
    return Component(value, "Yageo", f"MFR-25FBF52-{code}", ("1", "2"), "resistor", f"R {ohms}")


def shunt(value, code, ohms):
    return Component(
        value, "Yageo", f"MFR-25FBF52-{code}", ("1", "2", "sense 1", "sense 2"), "shunt",
        f"shunt ohms={ohms}", note="Metal film. Solder a sense wire to each lead, at the body.",
    )  # fmt: skip


def pulls(value, code, ohms):
    return Component(
        f"8 × {value}", "Bourns", f"4609X-101-{code}LF", ("COM", *lines("R", 1)), "inline",
        f"bussed8 ohms={ohms}", "Device:R_Network08", note="Bussed SIP-9. The dot is pin 1.",
    )  # fmt: skip


def leads(value, pins):
    return Component(value, "", "", pins, "connector")


TRANSCEIVER = Component(
    "74AHCT245", "TI", "SN74AHCT245N", PINS_245, "dip", "ahct245", "74xx:74HC245",
    note="AHCT, not HC or AHC: those need more than 3.3 V for a high.",
)  # fmt: skip
BUFFERS = Component(
    "74AHCT125", "TI", "SN74AHCT125N",
    ("1OE#", "1A", "1Y", "2OE#", "2A", "2Y", "GND", "3Y", "3A", "3OE#", "4Y", "4A", "4OE#", "VCC"),
    "dip", "ahct125", "74xx:74LS125", note="AHCT, not HCT: its inputs would feed the module.",
)  # fmt: skip
MULTIPLEXER = Component(
    "DG409", "Vishay", "DG409DJ-E3",
    ("A0", "EN", "V-", "S1A", "S2A", "S3A", "S4A", "DA",
     "DB", "S4B", "S3B", "S2B", "S1B", "V+", "GND", "A1"),
    "dip", "dg409", note="Not the DG409L, whose limit is 13 V.",
)  # fmt: skip
OPTOCOUPLER = Component(
    "LTV-817", "Lite-On", "LTV-817", ("A", "K", "E", "C"), "dip", "opto", "Isolator:LTV-817",
    note="Or a PC817.",
)  # fmt: skip
CONVERTER = Component(
    "5 V to 12 V", "Murata", "MEE1S0512SC", ("-VIN", "+VIN", "-VOUT", "+VOUT"), "inline", "dcdc",
    "Converter_DCDC:MEE1S0512SC", note="1 W, SIP-4.",
)  # fmt: skip
FET = Component(
    "IRLZ44N", "Infineon", "IRLZ44NPBF", ("G", "D", "S"), "nfet", "irlz44",
    "Transistor_FET:IRLZ44N", note="Logic level: not the IRFZ44N.",
)  # fmt: skip
NPN = Component(
    "2N3904", "onsemi", "2N3904BU", ("E", "B", "C"), "npn", "npn", "Transistor_BJT:2N3904"
)
TRIMMER = Component(
    "5 kΩ", "Bourns", "3296W-1-502LF", ("1", "WIPER", "3"), "inline", "trimmer",
    note="A 25-turn trimmer, for the contrast.",
)  # fmt: skip
SERIES = Component(
    "8 × 470 Ω", "Bourns", "4116R-1-471LF", (*lines("A", 1), *reversed(lines("B", 1))), "dip",
    "isolated8 ohms=470", note="Isolated DIP-16, or eight resistors across the gap.",
)  # fmt: skip
R_220, R_470 = resistor("220 Ω", "220R", 220), resistor("470 Ω", "470R", 470)
R_1K, R_4K7 = resistor("1 kΩ", "1K", 1000), resistor("4.7 kΩ", "4K7", 4700)
R_10K, R_100K = resistor("10 kΩ", "10K", 10_000), resistor("100 kΩ", "100K", 100_000)
C_100N = Component("100 nF", "Vishay", "K104K15X7RF5TL2", ("1", "2"), "capacitor", "C 100e-9")

EXTRAS = (
    (1, "FT232H board, such as Adafruit 2264", "Turn off any I2C switch that joins AD1 to AD2."),
    (2, "Breadboards of 830 holes", "Join the halves of any rail that is split in the middle."),
    (1, "Kit of jumper wires", "With 40 leads for the FT232H board and the module."),
    (1, "16-way socket or spring-probe strip, 2.54 mm", "The nest for the module."),
)


def add_power(board):
    board.section = "Power"
    board.add(
        "J3", leads("Supply", ("VDD+", "VDD-", "LED+", "LED-")), ("VIN", "GND", "VLED", "GND")
    )
    board.add("PS1", CONVERTER, ("GND", "USB5V", "GND", "V12"), "d103")
    board.add("U4", OPTOCOUPLER, ("OPTO_IN", "GND", "OPTO_OUT", "V12"), "e113")
    board.add("Q1", FET, ("GATE", "VIN", "VSW"), "f121")
    board.add("Q2", FET, ("V12", "VLED", "VLEDSW"), "f148")
    board.add("R1", shunt("10 Ω 1%", "10R", 10), ("VSW", "VDD", "S_R1H", "S_R1L"), "h123 h129")
    board.add("R2", shunt("1 Ω 1%", "1R", 1), ("VLEDSW", "LEDA", "S_R2H", "S_R2L"), "h150 h156")
    board.add("R3", R_1K, ("V12", "GND"), "a106 -")
    board.add("R4", R_1K, ("PWR_EN", "OPTO_IN"), "c109 c113")
    board.add("R5", R_4K7, ("PWR_EN", "GND"), "a109 -")
    board.add("R6", R_10K, ("OPTO_OUT", "GATE"), "h114 h121")
    board.add("R7", R_100K, ("GATE", "GND"), "j121 -")
    board.add("C1", C_100N, ("GATE", "GND"), "i121 i118")
    board.add("R8", R_1K, ("VSW", "GND"), "c122 c128")


def add_bus(board):
    board.section = "Bus"
    host = leads("FT232H", (*HOST_PINS, "5V", "GND"))
    board.add("J2", host, {**HOST_NETS, "5V": "USB5V", "GND": "GND"})
    a, b = lines("A", 1), lines("B", 1)
    board.add("RN1", SERIES, bus(a + b, lines("F_DB") + lines("H_DB")), "e4")
    control = {"DIR": "F_RW", "OE#": "BUS_EN#", "VCC": "VSW", "GND": "GND"}
    board.add("U1", TRANSCEIVER, control | bus(a + b, lines("W_DB") + lines("H_DB")), "e15")
    board.add("RN2", SERIES, bus(a + b, lines("W_DB") + lines("DB")), "e28")
    board.add("J1", leads("LCD", (*MODULE_PINS, *SENSE_PINS)), MODULE_NETS)
    gates = {
        "1OE#": "BUS_EN#", "1A": "F_RS", "1Y": "W_RS",
        "2OE#": "BUS_EN#", "2A": "F_RW", "2Y": "W_RW",
        "3OE#": "GND", "3A": "F_E", "3Y": "W_E",
        "4OE#": "BUS_EN#", "4A": "VSW", "4Y": "BUS_ON",
    }  # fmt: skip
    board.add("U2", BUFFERS, {**gates, "VCC": "VSW", "GND": "GND"}, "e40")
    board.add("RN3", pulls("4.7 kΩ", 472, 4700), ("GND", *lines("F_DB")), "c3")
    board.add("RN4", pulls("100 kΩ", 104, 100_000), ("VSW", *lines("DB")), "h27")
    board.add("R9", R_470, ("W_RS", "RS"), "b42 b49")
    board.add("R10", R_470, ("W_RW", "RW"), "c45 c51")
    board.add("R11", R_220, ("W_E", "E"), "g46 g51")
    board.add("R12", R_4K7, ("F_E", "GND"), "j45 -")
    board.add("C2", C_100N, ("VSW", "GND"), "i15 i13")
    board.add("C3", C_100N, ("VSW", "GND"), "i40 i38")


def add_contrast(board):
    board.section = "Contrast"
    board.add("RV1", TRIMMER, ("V0_FOOT", "V0_FOOT", "V0"), "i60")
    board.add("Q3", NPN, ("GND", "V0_BASE", "V0_FOOT"), "i55")
    board.add("R13", R_10K, ("BUS_ON", "V0_BASE"), "h43 h56")
    board.add("R14", R_10K, ("F_RS", "V0_BASE"), "e56 f56")


def add_meter(board):
    board.section = "Meter"
    highs = bus(("S1A", "S2A", "S3A", "S4A"), ("S_R1H", "S_R2H", "S_VDD", "S_A"))
    lows = bus(("S1B", "S2B", "S3B", "S4B"), ("S_R1L", "S_R2L", "S_VSS", "S_K"))
    supply = {"V+": "V12", "EN": "V12", "V-": "GND", "GND": "GND"}
    select = {"A0": "SEL0", "A1": "SEL1", "DA": "METER_HI", "DB": "METER_LO"}
    board.add("U3", MULTIPLEXER, highs | lows | supply | select, "e135")
    board.add("J4", leads("Meter", ("HI", "LO")), ("METER_HI", "METER_LO"))
    board.add("C4", C_100N, ("V12", "GND"), "j137 -")


def build() -> Netlist:
    board = Netlist("direct", EXTRAS)
    for add in (add_power, add_bus, add_contrast, add_meter):
        add(board)
    return board
