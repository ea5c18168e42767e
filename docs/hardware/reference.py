"""The reference fixture: the one source of its bill of materials, KiCad netlist and drawing."""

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

SOT_23_6 = "Package_TO_SOT_SMD:SOT-23-6"


def resistor(value, number, ohms, note=""):
    return Component(
        value, "Yageo", number, ("1", "2"), "resistor", f"R {ohms}", "Device:R",
        "Resistor_SMD:R_1206_3216Metric", note,
    )  # fmt: skip


def capacitor(value, number, farads, note):
    return Component(
        value, "Murata", number, ("1", "2"), "capacitor", f"C {farads}", "Device:C",
        "Capacitor_SMD:C_0805_2012Metric", note,
    )  # fmt: skip


def header(value, pins, note):
    count = f"{len(pins):02}"
    return Component(
        value, "Würth", f"6130{count}11121", pins, "connector", "",
        f"Connector_Generic:Conn_01x{count}",
        f"Connector_PinHeader_2.54mm:PinHeader_1x{count}_P2.54mm_Vertical", note,
    )  # fmt: skip


LOAD_SWITCH = Component(
    "TPS22918", "TI", "TPS22918DBVR", ("VIN", "GND", "ON", "CT", "QOD", "VOUT"), "dip", "tps22918",
    "Power_Management:TPS22917DBV", SOT_23_6,
)  # fmt: skip
TRANSLATOR_8 = Component(
    "74LVC8T245", "TI", "SN74LVC8T245PWR",
    ("VCCA", "DIR", *lines("A", 1), *["GND"] * 3, *reversed(lines("B", 1)), "OE#", "VCCB", "VCCB"),
    "dip", "lvc8t245", "Logic_LevelTranslator:SN74AVC8T245PW",
    "Package_SO:TSSOP-24_4.4x7.8mm_P0.65mm", "Not LVCH: its bus hold would load the pull-ups.",
)  # fmt: skip
TRANSLATOR_1 = Component(
    "74LVC1T45", "TI", "SN74LVC1T45DBVR", ("VCCA", "GND", "A", "B", "DIR", "VCCB"), "dip",
    "lvc1t45", "Logic_LevelTranslator:SN74LVC1T45DBV", SOT_23_6,
)  # fmt: skip
READ_BUFFER = Component(
    "74LVC245A", "TI", "SN74LVC245APWR", PINS_245, "dip", "lvc245", "74xx:74HC245",
    "Package_SO:TSSOP-20_4.4x6.5mm_P0.65mm", "Not LVCH.",
)  # fmt: skip
DECODER = Component(
    "74LVC1G19", "TI", "SN74LVC1G19DBVR", ("A", "GND", "E#", "Y1", "VCC", "Y0"), "dip", "lvc1g19",
    "74xGxx:74LVC1G19", SOT_23_6,
)  # fmt: skip
RELAY = Component(
    "G6K-2F-Y", "Omron", "G6K-2F-Y DC5",
    ("COIL+", "NC1", "COM1", "NO1", "NO2", "COM2", "NC2", "COIL-"), "dip", "g6k", "Relay:G6K-2",
    "Relay_SMD:Relay_DPDT_Omron_G6K-2F-Y", "21 mA each, from USB.",
)  # fmt: skip
FET = Component(
    "BSS138", "onsemi", "BSS138LT1G", ("G", "S", "D"), "nfet", "bss138", "Transistor_FET:BSS138",
    "Package_TO_SOT_SMD:SOT-23",
)  # fmt: skip
DIODE = Component(
    "1N4148W", "Diodes Inc.", "1N4148W-7-F", ("K", "A"), "diode", "diode", "Diode:1N4148W",
    "Diode_SMD:D_SOD-123",
)  # fmt: skip
KELVIN = "Take the sense tracks from its own pads."
R_10 = resistor("10 Ω 0.1%", "RT1206BRD0710RL", 10, KELVIN)
R_1 = resistor("1 Ω 0.1%", "RT1206BRD071RL", 1, KELVIN)
R_220 = resistor("220 Ω", "RC1206FR-07220RL", 220)
R_470 = resistor("470 Ω", "RC1206FR-07470RL", 470)
R_4K7 = resistor("4.7 kΩ", "RC1206FR-074K7L", 4700)
R_10K = resistor("10 kΩ", "RC1206FR-0710KL", 10_000)
R_100K = resistor("100 kΩ", "RC1206FR-07100KL", 100_000)
C_470P = capacitor("470 pF", "GRM2165C1H471JA01D", 470e-12, "C0G. It sets the ramp.")
C_1U = capacitor("1 µF", "GRM21BR71E105KA99L", 1e-6, "At U1.")
C_100N = capacitor("100 nF", "GRM21BR71H104KA01L", 100e-9, "One at each supply of U2-U6.")

NEST = header("Nest", (*MODULE_PINS, *SENSE_PINS), "Pins 1-16 are the module's.")
HOST = header("FT232H", (*HOST_PINS, "3V3", "5V", "GND", "GND"), "To the FT232H board.")
SUPPLY = header("Supply", ("VDD+", "VDD-", "LED+", "LED-", "V0+", "V0-"), "To the three channels.")
METER = header("Meter", ("HI", "LO"), "To the meter's voltage terminals.")

EXTRAS = (
    (1, "FT232H board, such as Adafruit 2264", "Turn off any I2C switch that joins AD1 to AD2."),
    (20, "Spring probes for 2.54 mm pitch", "Pins 1, 2, 15 and 16 get a second one for sensing."),
)


def add_power(board):
    board.section = "Power"
    board.add("J3", SUPPLY, ("VIN", "GND", "VLED", "GND", "V0_POS", "V0_NEG"))
    board.add("U1", LOAD_SWITCH, ("VIN", "GND", "PWR_EN", "RAMP", "VSW", "VSW"))
    board.add("K4", RELAY, ("USB5V", None, "V0_POS", "VSW", "V0", "V0_NEG", None, "COIL3"))
    board.add("R1", R_10, ("VSW", "VDD"))
    board.add("R2", R_1, ("VLED", "LEDA"))
    board.add("C1", C_470P, ("RAMP", "GND"))
    board.add("C2", C_1U, ("VSW", "GND"))
    board.add("C3", C_1U, ("VIN", "GND"))
    for ref, rail in zip(lines("C", 4), ["3V3"] * 5 + ["VSW"] * 3, strict=True):
        board.add(ref, C_100N, (rail, "GND"))


def add_bus(board):
    board.section = "Bus"
    board.add("J2", HOST, {**HOST_NETS, "3V3": "3V3", "5V": "USB5V", "GND": "GND"})
    a_to_b = {"VCCA": "3V3", "DIR": "3V3", "VCCB": "VSW", "GND": "GND"}
    a, b = lines("A", 1), lines("B", 1)
    data = bus(a + b, lines("F_DB") + lines("W_DB"))
    board.add("U2", TRANSLATOR_8, {**a_to_b, "OE#": "WRITE#", **data})
    address = bus(a + b, ("F_RS", "F_RW", *["GND"] * 6, "W_RS", "W_RW", *[None] * 6))
    board.add("U3", TRANSLATOR_8, {**a_to_b, "OE#": "BUS_EN#", **address})
    reading = {"VCC": "3V3", "DIR": "3V3", "GND": "GND", "OE#": "READ#"}
    board.add("U5", READ_BUFFER, {**reading, **bus(a + b, lines("DB") + lines("R_DB"))})
    board.add("J1", NEST, MODULE_NETS)
    board.add("U4", TRANSLATOR_1, {**a_to_b, "A": "F_E", "B": "W_E"})
    board.add("U6", DECODER, ("F_RW", "GND", "BUS_EN#", "READ#", "3V3", "WRITE#"))
    board.section = "Series and pull resistors"
    for ref, line in zip(lines("R", 3, 10), (*lines("DB"), "RS", "RW"), strict=True):
        board.add(ref, R_470, (f"W_{line}", line))
    board.add("R13", R_220, ("W_E", "E"))
    for ref, line in zip(lines("R", 14), lines("DB"), strict=True):
        board.add(ref, R_220, (f"R_{line}", f"F_{line}"))
    for ref, line in zip(lines("R", 22), lines("DB"), strict=True):
        board.add(ref, R_100K, (line, "VSW"))
    board.add("R30", R_100K, ("E", "GND"))
    board.add("R31", R_10K, ("BUS_EN#", "3V3"))
    for ref, line in zip(lines("R", 32, 4), ("F_E", "PWR_EN", "SEL0", "SEL1"), strict=True):
        board.add(ref, R_4K7, (line, "GND"))


def add_meter(board):
    board.section = "Meter relays and coil drivers"
    for ref, coil, at_rest, pulled_in, common in (
        ("K1", "COIL1", ("VSW", "VDD"), ("VLED", "LEDA"), "SHUNT"),
        ("K2", "COIL1", ("S_VDD", "S_VSS"), ("S_A", "S_K"), "PINS"),
        ("K3", "COIL2", ("SHUNT_HI", "SHUNT_LO"), ("PINS_HI", "PINS_LO"), "METER"),
    ):
        contacts = ("NC1", "NC2", "NO1", "NO2", "COM1", "COM2")
        poles = bus(contacts, (*at_rest, *pulled_in, f"{common}_HI", f"{common}_LO"))
        board.add(ref, RELAY, {"COIL+": "USB5V", "COIL-": coil, **poles})
    board.add("J4", METER, ("METER_HI", "METER_LO"))
    for n, line in enumerate(("SEL0", "SEL1", "PWR_EN"), 1):
        board.add(f"Q{n}", FET, (line, "GND", f"COIL{n}"))
        board.add(f"D{n}", DIODE, ("USB5V", f"COIL{n}"))


def build() -> Netlist:
    board = Netlist("reference", EXTRAS)
    for add in (add_power, add_bus, add_meter):
        add(board)
    return board
