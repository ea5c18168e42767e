"""The manual's pages on the fixture and the virtual bench agree with the model."""

import re

from bench.sim.faults import FAULTS
from bench.sim.wiring import REFERENCE_PINS
from tests.sim.helpers import SPEC
from tests.support import ROOT

DOCS = ROOT / "docs"
PAGE = (DOCS / "virtual-bench.md").read_text(encoding="utf-8")


def test_every_fault_is_listed_with_its_keys():
    listed = {}
    for line in PAGE.split("## Faults")[1].split("##")[0].splitlines():
        if line.startswith("| `"):
            names, keys = (re.findall(r"`(\w+)`", cell) for cell in line.split("|")[1:3])
            listed |= dict.fromkeys(names, keys)
    assert listed == {name: list(kind.keys(SPEC)) for name, kind in FAULTS.items()}


def test_the_example_runs(capsys):
    exec(PAGE.split("```python")[1].split("```")[0], {})
    assert capsys.readouterr().out.endswith("0.0009 []\n")


def test_the_wiring_table_is_the_models():
    page = (DOCS / "fixture.md").read_text(encoding="utf-8").replace("R/W", "RW")
    listed = {signal: pin for pin, signal in re.findall(r"^\| (AD[1-7]) \| (\S+) \|", page, re.M)}
    assert listed == {signal: pin for signal, pin in REFERENCE_PINS.items() if "AD" in pin}
