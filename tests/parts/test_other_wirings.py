"""Modules with a backpack, with no backlight, and with one row wired as two."""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pyftdi.i2c import I2cController, I2cNackError

from bench import FileError, load_part
from bench.core.errors import UsageError
from bench.records.request import RunRequest
from bench.roms import load_rom
from bench.runner.runner import Runner
from bench.sim.bench import VirtualBench, Wiring
from bench.station.virtual import module_spec
from tests.electrical.plan import electrical_runner, only_defect
from tests.support import lcdbench, virtual_station

FILES = {
    "i2c16": 'extends = "jhd659"\ninterface = "i2c"',
    "i2c20": 'extends = "jhd629"\ninterface = "I2C"\nbackpack = {pins = "mjkdz", address = "0x3A"}',
    "reflective": 'extends = "jhd659"\nled = false',
    "split": 'extends = "jhd659"\ngeometry = { rows = 1, wired_as = "8x2" }',
}  # fmt: skip


def part_file(name, more=""):
    Path(f"{name}.toml").write_text(f'id = "{name}"\n{FILES[name]}\n{more}', encoding="utf-8")
    return f"{name}.toml"


class TestOnOneStationThatNamesNoFixture:
    @pytest.fixture(scope="class")
    @classmethod
    def runner(cls, tmp_path_factory):
        with Runner(virtual_station(ideal=True), tmp_path_factory.mktemp("any")) as opened:
            yield opened

    @pytest.mark.parametrize("name", ["i2c16", "reflective", "i2c20", "split"])
    def test_a_good_unit_passes_and_its_faults_are_placed(self, runner, name):
        def run(*faults):
            done = runner.run(RunRequest(part=part_file(name), faults=faults, seed=1))
            assert done.facts["violations"] == []
            return done

        assert run().verdict == "PASS"
        glass = run("dot_missing:row=0,col=3,x=1,y=2", "segment_open:row=0,col=12,x=4")
        assert [(defect.kind, defect.where) for defect in glass.defects] == [
            ("segment_open", {"row": 0, "col": 12, "x": 4}),
            ("dot_missing", {"row": 0, "col": 3, "x": 1, "y": 2}),
        ]
        stuck = only_defect(run("ram_stuck:ram=ddram,address=66,bit=6,value=1"))
        assert stuck.where == {"ram": "ddram", "address": 66, "bit": 6, "value": 1}

    def test_an_open_common_of_8x2_wiring_is_one_defect(self, runner):
        request = RunRequest(part=part_file("split"), faults=("common_open:row=0,y=2",), seed=1)
        assert only_defect(runner.run(request)).where == {"row": 0, "y": 2, "col": 0}

    def test_a_reflective_module_cannot_be_given_a_backlights_fault(self, runner):
        with pytest.raises(UsageError, match="no backlight"):
            runner.run(RunRequest(part=part_file("reflective"), faults=("led_open",)))


def test_without_wired_as_half_of_such_a_row_stays_blank(tmp_path):
    Path("plain.toml").write_text('extends = "jhd659"\nid = "split"\ngeometry.rows = 1', "utf-8")
    with electrical_runner(tmp_path, in_nest=part_file("split")) as runner:
        for name, right_half in (("split.toml", True), ("plain.toml", False)):
            with runner.hold(RunRequest(part=name)) as rig:
                rig.ready_lcd().show(["#" * 16])
                now = rig.clock.now()
                dots = runner.virtual.circuit.drives(now, now)[-1].dots
            assert (dots[0, :8].any(), dots[0, 8:].any()) == (True, right_half)


@pytest.mark.parametrize(
    ("name", "more", "said"),
    [
        ("i2c16", "backpack.address = 0x4E", "not in 0x20-0x27"),
        ("reflective", 'geometry.wired_as = "8x2"', "only a 16x1"),
        ("split", "led = true", "write false"),
    ],
)
def test_a_key_that_cannot_be_right_is_refused(name, more, said):
    with pytest.raises(FileError, match=said):
        load_part(part_file(name, more))


@pytest.mark.parametrize(("fixture", "name"), [("reference", "i2c16"), ("i2c", "split")])
def test_a_fixture_of_the_other_interface_is_refused(fixture, name):
    Path("station.toml").write_text(f'[virtual]\nfixture = "{fixture}"', encoding="utf-8")
    for command in ("run", "doctor"):
        done = lcdbench(command, "--part", part_file(name))
        assert (done.code, "fixture.kind" in done.err) == (2, True)


def test_an_open_line_behind_a_backpack_fails_and_an_empty_nest_does_not(tmp_path):
    request = RunRequest(part=part_file("i2c16"), faults=("pin_open:pin=DB5",))
    with electrical_runner(tmp_path) as runner:
        done = runner.run(request)
        assert ("pin_open" in only_defect(done).candidates, done.facts["violations"]) == (True, [])
    with electrical_runner(tmp_path, in_nest="empty") as runner:
        assert "no backpack answers" in runner.run(request).error.message


@pytest.mark.parametrize("pins", ["common", "mjkdz", "low_nibble"])
def test_the_doctor_finds_the_address_and_the_pin_map(pins):
    Path(part_file("i2c16", f'backpack.pins = "{pins}"')).rename("seated.toml")
    Path("station.toml").write_text('[virtual]\ncamera = false\nin_nest = "seated.toml"', "utf-8")
    links = lcdbench("doctor", "--part", part_file("i2c16"), "--json").json["links"]
    (bus,) = [link for link in links if link["link"] == "bus"]
    assert ("at 0x27" if pins == "common" else f'pins = "{pins}"') in bus["message"] + bus["fix"]


def test_rplcd_drives_the_virtual_backpack_through_pyftdis_own_master(monkeypatch):
    cols, rows = 16, 2
    master = I2cController()
    smbus = SimpleNamespace(write_byte=lambda address, byte: master.write(address, [byte]))
    monkeypatch.setitem(sys.modules, "smbus", SimpleNamespace(SMBus=lambda _: smbus))
    monkeypatch.delitem(sys.modules, "RPLCD.i2c", raising=False)
    from RPLCD.i2c import CharLCD

    lines = [f"Row {row} ".ljust(cols, "=") for row in range(rows)]
    with VirtualBench(realtime=True, wiring=Wiring.backpack()) as bench:
        bench.insert(module_spec(load_part(part_file("i2c16"))), seed=0, reference=True)
        master.configure(bench.ftdi_url, frequency=100e3)
        try:
            with pytest.raises(I2cNackError):
                master.write(0x26, [0xFF])
            assert master.read(0x27, 1) == b"\xf7"
            lcd = CharLCD("PCF8574", 0x27, cols=cols, rows=rows, charmap="A00")
            lcd.write_string("".join(lines))
            lit = bench.circuit.drives(now := bench.clock.now(), now)[-1]
            lcd.backlight_enabled = False
            assert lit.led_amps > bench.circuit.point().led_amps == 0
        finally:
            master.close()
        glyphs = np.array(load_rom(bench.truth.unit.rom).glyphs)
    wanted = [[glyphs[ord(character)] for character in line] for line in lines]
    assert np.array_equal(lit.dots @ (16, 8, 4, 2, 1), wanted)
