"""A calibration and a recording that release acee544 made on its virtual bench.

The recorded camera was posterised, and unplugged after two frames, to keep the file small.
"""

from pathlib import Path

import cv2
import pytest
from vcd.reader import TokenKind, tokenize

from bench.records.request import RunRequest
from bench.runner.runner import Runner
from bench.sim.optics.panel import Panel
from bench.station.calibration import load_calibration
from tests.support import lcdbench, virtual_station

DATA = Path(__file__).parent / "data"
RECORDING = DATA / "evidence-format-1.zip"


@pytest.mark.parametrize(
    ("fault", "defects"),
    [(None, set()), ("spot", {"spot"}), ("backlight_colour", {"backlight_colour"})],
)
def test_a_format_1_calibration_serves_the_checks_that_it_served(monkeypatch, fault, defects):
    old = load_calibration(DATA / "calibration-format-1.json")
    monkeypatch.setattr("bench.runner.calibrations._virtual_calibration", lambda _: old)
    with Runner(virtual_station(ideal=True), Path("reports")) as runner:
        run = runner.run(RunRequest(part="jhd659", seed=3, faults=[fault] if fault else []))
    assert run.verdict == ("FAIL" if fault else "PASS")
    assert {defect.kind for defect in run.defects} == defects
    assert all(run.value(name) for name in ("contrast_ratio", "backlight_uniformity", "brightness"))


@pytest.mark.parametrize("faults", [(), ("backlight_colour",)])
def test_with_format_1_the_tint_of_unlit_dots_neither_fails_nor_hides_a_colour(monkeypatch, faults):
    """This uneven unit's best VLCD is low, and its dots' tint is opposite to the fault's."""
    old = load_calibration(DATA / "calibration-format-1.json")
    monkeypatch.setattr("bench.runner.calibrations._virtual_calibration", lambda _: old)
    make = Panel.__init__
    monkeypatch.setattr(Panel, "__init__", lambda *a, **k: make(*a, **k | {"ideal": False}))
    with Runner(virtual_station(ideal=True), Path("reports")) as runner:
        run = runner.run(RunRequest(part="jhd659", seed=0, faults=faults))
    assert tuple(defect.kind for defect in run.defects) == faults
    assert run.verdict == ("FAIL" if faults else "PASS")


def test_a_recording_that_cannot_be_judged_again_gives_its_record_frames_and_bus():
    other_traffic = (RECORDING, "--part", "jhb1602i")
    result = lcdbench("replay", *other_traffic, "--json", "--frames", "frames", "--vcd", "bus.vcd")
    assert (result.code, result.json["judged_again"]) == (3, False)
    recorded = result.json["recorded"]
    assert (recorded["serial"], recorded["error"]["link"]) == ("A3", "camera")
    assert "led_current" in [measurement["name"] for measurement in recorded["measurements"]]
    shapes = [cv2.imread(str(path)).shape for path in Path("frames").iterdir()]
    assert shapes == [(1080, 1920, 3)] * 2
    with Path("bus.vcd").open("rb") as file:
        assert sum(token.kind is TokenKind.CHANGE_TIME for token in tokenize(file)) > 1000
    said = " ".join(lcdbench("replay", *other_traffic).out.split())
    assert "as it was recorded. It cannot be judged again" in said
    assert "led_current" in said
