"""A station wired and described as at the first release works unchanged."""

import json
from pathlib import Path

import pytest

from bench.parts.catalog import load_part, part_from_table
from bench.sim.bench import VirtualBench, Wiring
from bench.sim.faults import parse_faults
from bench.station.virtual import module_spec
from tests.station.real_station import IN_DATE
from tests.support import lcdbench, outputs_on

DATA = Path(__file__).with_name("data")
# Written out, so that a change to the virtual bench's defaults cannot move it.
RELEASED_WIRING = Wiring(
    "reference",
    {"SEL0": "AD1", "RS": "AD2", "SEL1": "AD3", "RW": "AD4", "E": "AD5", "BUS_EN#": "AD6"}
    | {"PWR_EN": "AD7", **{f"DB{bit}": f"AC{bit}" for bit in range(8)}},
    vdd_channel=1,
    led_channel=2,
    v0_channel=3,
    vdd_shunt=10.0,
    led_shunt=1.0,
)


def write_station_file(bench):
    """What `lcdbench init` wrote then, with addresses and dates put in, and no camera."""
    text = (DATA / "released-station.toml").read_text(encoding="utf-8")
    for resource in (bench.supply_resource, bench.meter_resource):
        text = text.replace('"TCPIP::HOST::5025::SOCKET"', f'"{resource}"\n{IN_DATE}', 1)
    text = text[: text.index("[camera]")] + text[text.index("# A Watlow") :]
    Path("station.toml").write_text(text.replace("ftdi://ftdi:232h/1", bench.ftdi_url), "utf-8")


@pytest.mark.parametrize(("faults", "defects"), [((), []), (("idd_high",), ["idd_high"])])
def test_it_measures_and_judges_as_it_did(faults, defects):
    spec = module_spec(load_part("jhd659"))
    with VirtualBench(realtime=True, wiring=RELEASED_WIRING) as bench:
        bench.insert(spec, seed=1, faults=parse_faults(faults, spec))
        write_station_file(bench)
        run = lcdbench("run", "--part", "jhd659", "--json").json
        assert (outputs_on(bench), bench.violations) == ([], [])
        unit = bench.truth.unit
    outcomes = {check["name"]: check["outcome"] for check in run["checks"]}
    values = {each["name"]: each["value"] for each in run["measurements"]}
    assert [defect["kind"] for defect in run["defects"]] == defects
    assert {outcomes[name] for name in ("ram", "backlight", "supply_margins")} == {"pass"}
    assert values["idd"] == pytest.approx(unit.idd_amps, rel=0.02)
    assert "not_measured" not in run["facts"]


def test_a_part_file_keeps_its_hash_and_so_its_open_lots():
    """A key that is added to parts belongs in `bench.parts.digest`."""
    released = json.loads((DATA / "released-part.json").read_text(encoding="utf-8"))
    table, path = released["table"], Path("released.toml")
    assert part_from_table(table, path).digest == released["digest"]
    assert part_from_table(table | {"v0": False}, path).digest != released["digest"]
