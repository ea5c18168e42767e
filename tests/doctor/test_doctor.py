from pathlib import Path

import pytest

from bench.checks.doctor.findings import Findings
from bench.checks.doctor.sequence import examine
from bench.parts.catalog import load_part
from bench.sim.bench import VirtualBench
from bench.station.session import StationSession
from tests.support import closed_port, lcdbench, outputs_on, virtual_station


def doctor(table, *arguments):
    Path("station.toml").write_text(table, encoding="utf-8")
    printed = lcdbench("doctor", "--json", *arguments)
    return printed.code, {link["link"]: link for link in printed.json["links"]}


def with_status(links, status):
    return {name for name, link in links.items() if link["status"] == status}


def test_a_sound_station_has_every_link_tried():
    printed = lcdbench("doctor")
    assert printed.code == 0
    assert "SIMULATED" in printed.out
    marks = [line.split()[0] for line in printed.out.splitlines()[1:-2]]
    assert marks == ["ok"] * 17


@pytest.mark.parametrize(
    ("mistake", "link", "said"),
    [
        ('swap_lines = ["DB2", "DB3"]', "bus", "DB2 and DB3 are crossed"),
        ('fixture = "bare"\nswap_lines = ["DB0", "DB5"]', "bus", "DB0 and DB5 are crossed"),
        ("swap_channels = [1, 2]", "channels and relays", "vdd = 2, led = 1"),
        ("swap_channels = [2, 3]", "channels and relays", "led = 3, v0 = 2"),
        ('swap_lines = ["SEL0", "SEL1"]', "channels and relays", "SEL0 and SEL1"),
        ('[fixture]\nvdd_shunt = "22 ohm"', "VDD shunt", "fixture.vdd_shunt"),
        ('[fixture]\nled_shunt = "2 ohm"', "backlight", "fixture.led_shunt"),
    ],
)
def test_a_mistake_breaks_one_link_and_names_its_fix(mistake, link, said):
    code, links = doctor(f"[virtual]\ncamera = false\n{mistake}")
    assert (code, with_status(links, "broken")) == (3, {link})
    assert said in links[link]["message"] + links[link]["fix"]


def test_a_camera_that_ignores_its_exposure():
    code, links = doctor("[virtual]\nignores_exposure = true")
    assert (code, with_status(links, "broken")) == (3, {"exposure"})


@pytest.mark.parametrize(
    ("table", "part", "link"),
    [
        ('fixture = "bare"', "jhb1602i", "drive levels"),
        ('in_nest = "empty"', "jhd659", "power"),
        ('in_nest = "jda1602"', "jhd629", "backlight"),
    ],
)
def test_a_warning_is_not_a_failure(table, part, link):
    code, links = doctor(f"[virtual]\ncamera = false\n{table}", "--part", part)
    assert (code, with_status(links, "warning")) == (0, {link})


@pytest.mark.parametrize("swap", [None, (1, 2), (1, 3)])
def test_nothing_is_harmed_and_the_outputs_end_off(tmp_path, swap):
    part, findings = load_part("jda1602"), Findings()
    with StationSession(virtual_station(camera=False, swap_channels=swap), tmp_path) as session:
        session.virtual.seat(part, seed=0)
        examine(session, part, tmp_path, findings)
        assert findings.broken() == bool(swap)
        assert (outputs_on(session.virtual.bench), session.virtual.bench.violations) == ([], [])


def test_each_absent_device_is_reported_and_not_only_the_first():
    table = '[ftdi]\nurl = "ftdi://ftdi:232h:ABSENT/1"\n[camera]\ndevice = "/dev/no-such-camera"\n'
    for role in ("supply", "meter", "chamber"):
        table += f'[{role}]\nresource = "TCPIP::127.0.0.1::{closed_port()}::SOCKET"\n'
    with VirtualBench():  # so that pyftdi looks at no real USB device
        code, links = doctor(table)
    broken = with_status(links, "broken")
    assert (code, broken) == (3, {"ft232h", "supply", "meter", "camera", "chamber"})
    assert all(links[name]["fix"] for name in broken)
    assert "--part" in links["fixture"]["fix"]


def test_calibration_dates_are_checked():
    with VirtualBench() as bench:
        code, links = doctor(
            f'[ftdi]\nurl = "{bench.ftdi_url}"\n[supply]\nresource = "{bench.supply_resource}"\n'
            f'[meter]\nresource = "{bench.meter_resource}"\ncalibration_due = 2001-01-01\n'
        )
    assert (code, with_status(links, "broken")) == (3, {"meter calibration"})
    assert with_status(links, "warning") == {"supply calibration"}
