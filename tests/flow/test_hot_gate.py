import pytest

from bench.cli.quality import virtual_runner
from bench.core.errors import FileError
from bench.parts.catalog import load_part
from bench.records.request import RunRequest


@pytest.mark.parametrize(
    ("part", "celsius", "volts"),
    [
        ("jhb1602i", 0, 4.9),
        ("jhb1602i", 25, 4.7),
        ("jhb1602i", 50, 4.5),
        ("jhb1602i", 70, 4.5),
        ("jhb1602i", -20, 4.9),
        ("jda1602", 70, 4.2),
        ("jda1602", 47.5, 4.45),
        ("jhd629", 50, 4.7),
    ],
)
def test_vlcd_follows_the_sheet_and_is_never_extrapolated(part, celsius, volts):
    assert load_part(part).at(celsius).vlcd.typ == pytest.approx(volts)


def test_a_part_with_a_lower_vlcd_inherits_only_the_slope(tmp_path):
    file = tmp_path / "low.toml"
    text = 'extends = "jhb1602i"\nvlcd = { min = "2.9 V", typ = "3.0 V", max = "3.1 V" }\n'
    file.write_text(text, encoding="utf-8")
    assert load_part(str(file)).at(50).vlcd.typ == pytest.approx(3.0 * 4.5 / 4.7, abs=1e-3)
    hot = '[{ temperature = "50 °C", typ = "3 V" }, { temperature = "70 °C", typ = "2.8 V" }]'
    file.write_text(f"{text}vlcd_by_temperature.points = {hot}\n", encoding="utf-8")
    with pytest.raises(FileError, match=r"vlcd_by_temperature\.points: .* 25 °C"):
        load_part(str(file))


def test_the_supply_gives_a_warm_unit_that_vlcd(tmp_path):
    def vlcd(rig):
        rig.ready_lcd()
        runner.station.clock.sleep(rig.light() - runner.station.clock.now())
        return runner.station.supply.channel(runner.session.hardware.supply.v0).state().volts

    with virtual_runner(tmp_path) as runner:
        for context, volts in (({}, 4.7), ({"celsius": "50"}, 4.5)):
            with runner.hold(RunRequest("U1", part="jhb1602i", context=context)) as rig:
                assert vlcd(rig) == pytest.approx(volts, abs=0.02)
