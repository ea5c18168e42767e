"""The log from which a first contact with hardware is debugged."""

import logging

from tests.fixture.virtual import open_table


def test_every_scpi_line_and_each_connection_is_logged(bench, caplog):
    caplog.set_level(logging.DEBUG, "bench")
    server, meter = bench.pair("meter", "34461A")
    meter.read_volts(5)
    sent = [line.removeprefix("meter <- ") for line in caplog.messages if " <- " in line]
    replies = [line for line in caplog.messages if " -> " in line]
    assert sent == list(server.twin.received)
    assert len(replies) == sum("?" in line for line in sent)
    assert "34461A" in replies[0]
    steps = [record.message for record in caplog.records if record.levelno == logging.INFO]
    assert f"connecting to the meter at {server.resource}" in steps


def test_a_bus_transfer_is_one_short_line(caplog):
    with open_table() as table, table.unit() as rig:
        lcd = rig.ready_lcd()
        caplog.set_level(logging.DEBUG, "bench")
        lcd.write_ram("ddram", 0, b"0123456789")
        lcd.read_ram("ddram", 0, 2)
        assert caplog.messages == [
            "bus: 1 instructions [80], 10 data [30 31 32 33 34 35 36 37 ...]",
            "bus: 1 instructions [80], 2 reads [30 31]",
        ]
