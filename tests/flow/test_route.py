import pytest

from bench.core.errors import FileError
from bench.parts.catalog import load_part
from bench.quality.flow.route import BUILT_IN, load_route
from bench.runner.plans import built_in_plans

TEXT = BUILT_IN.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("part", "cycle", "hot"),
    [
        ("jhd629", [-10, 70], (48, 52)),
        ("jhb1602i", [-10, 70], (48, 52)),
        ("jhd162a", [0, 60], (48, 52)),
        ("jhd659", [0, 50], (48, 50)),
        ("jda1602", [0, 50], (48, 50)),
    ],
)
def test_the_route_is_held_to_each_parts_ratings(part, cycle, hot):
    gates = load_route().for_part(load_part(part))
    aging = gates[4]
    assert [exposure.celsius for exposure in aging.exposures] == cycle
    assert (aging.cycles, sum(exposure.seconds for exposure in aging.exposures)) == (2, 6 * 3600)
    assert gates[5].celsius == hot


def test_the_route_has_every_sample_of_the_sheet_and_ends_with_every_unit():
    gates = load_route().for_part(load_part("jhd629"))
    assert [gate.name for gate in gates if gate.aql] == [
        "parts_acceptance",
        "assembly_dimensions",
        "inspection_dimensions",
        "outgoing_inspection",
        "outgoing_package",
    ]
    assert {"contrast", "response_time", "vlcd_sweep"} < set(built_in_plans()[gates[-1].plan])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_a_windows_editor_reads_the_same(tmp_path, encoding):
    text = TEXT.replace("0.65 %", "0,65%").replace('kind = "test"', 'Kind = "Test"')
    text = text.replace("[[gate]]", "[[Gate]]").replace('"packaging"', '"Packaging "')
    (tmp_path / "route.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_route(tmp_path / "route.toml") == load_route()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cycles =", "cylces =", "gate.5: unknown key 'cylces': did you mean 'cycles'"),
        ('plan = "incoming"', 'plan = "incomming"', "gate.10.plan: .* did you mean 'incoming'"),
        ('aql = "0.65 %"\n', 'aql = "0.7 %"\n', "gate.3.aql: there is no plan for an AQL of 0.7"),
        ('aql = "0.65 %"\n', "", "gate.3: level is for a sampled gate"),
        ('"packaging"', '"inspection"', "gate 9 has the same name as an earlier one"),
        ('\nkind = "aging"', '\nkind = "test"', "gate.5: a gate of kind 'test' takes no cycles"),
        ('temperature = "50 °C"', "temperature = 50", "gate.6.temperature: 50 needs a unit"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, message):
    (tmp_path / "route.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(FileError, match=rf"route\.toml: {message}"):
        load_route(tmp_path / "route.toml")
