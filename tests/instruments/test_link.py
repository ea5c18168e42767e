"""The ways in which a connection goes wrong, against servers that misbehave on purpose."""

import gc
import socket
import threading
from contextlib import suppress

import psutil
import pytest
import pyvisa

from bench.core.errors import BenchError
from bench.hardware.instruments.link import VisaLink
from bench.hardware.instruments.settings import MeterSettings
from tests.instruments.bench import PATIENT, Bench

IDN = b"Keysight Technologies,34461A,MY1,A.02\n"
REPLIES = {
    b"*IDN?": IDN,
    b"SYST:ERR?": b'+0,"No error"\n',
    b"FUNC?": b'"VOLT"\n',
    b"VOLT:DC:NULL:STAT?": b"0\n",
    b"CALC:SCAL:STAT?": b"0\n",
    b"VOLT:DC:RANG?": b"+1.00000000E+01\n",
    b"VOLT:DC:NPLC?": b"+1.00000000E+00\n",
    b"READ?": b"+2.00000000E+00\n",
}
HANG_UP = object()


class Scripted:
    """A meter that gives the replies in `once` first."""

    def __init__(self):
        self.once = {}
        self.connections = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.resource = f"TCPIP::127.0.0.1::{self._listener.getsockname()[1]}::SOCKET"
        self._closed = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        while not self._closed:
            self.client, _ = self._listener.accept()
            self.connections += 1
            with suppress(OSError), self.client, self.client.makefile("rb") as lines:
                for line in map(bytes.strip, lines):
                    reply = self.once.pop(line, REPLIES.get(line, b""))
                    if reply is HANG_UP:
                        break
                    self.client.sendall(reply)

    def close(self):
        self._closed = True
        socket.create_connection(self._listener.getsockname()).close()
        self._thread.join()
        self._listener.close()


class Hasty(VisaLink):
    """Times out quickly when `hurry` is set, so that no other exchange depends on the load."""

    hurry = False

    def read(self):
        if self.hurry:
            self._resource.timeout = 100
        return super().read()


@pytest.fixture
def scripted(bench):
    server = Scripted()
    bench.callback(server.close)
    return server


def hasty_meter(bench, resource):
    link = Hasty("meter", MeterSettings(resource=resource, timeout=PATIENT), bench.world)
    meter = bench.open("meter", resource, link)
    meter.read_volts(5)
    return link, meter


@pytest.mark.parametrize("reply", [b"", b"+1.23", HANG_UP], ids=["none", "half", "closed"])
def test_a_reading_that_does_not_arrive_raises_and_the_next_is_right(bench, scripted, reply):
    link, meter = hasty_meter(bench, scripted.resource)
    scripted.once[b"READ?"], link.hurry = reply, True
    with pytest.raises(BenchError, match=r"did not answer READ\?") as caught:
        meter.read_volts(5)
    assert "network cable" in caught.value.fix
    link.hurry = False
    assert meter.read_volts(5).value == 2.0
    assert scripted.connections == 2


@pytest.mark.parametrize(
    "reply",
    [b"\xff\xfe1.0\n", b"nan\n", b"inf\n", b"1_0\n", b"1.0,2.0\n", b"\n", IDN, b"1" * 9000],
    ids=lambda reply: repr(reply[:8]),
)
def test_a_reply_that_is_not_one_number_is_never_a_reading(bench, scripted, reply):
    _, meter = hasty_meter(bench, scripted.resource)
    scripted.once[b"READ?"] = reply
    with pytest.raises(BenchError):
        meter.read_volts(5)
    assert meter.read_volts(5).value == 2.0


def test_a_second_reply_is_not_taken_for_the_next(bench, scripted):
    _, meter = hasty_meter(bench, scripted.resource)
    scripted.once[b"READ?"] = b"+2.0E+00\n+7.0E+00\n"
    assert meter.read_volts(5).value == 2.0
    with pytest.raises(BenchError, match="unasked"):
        meter.read_volts(5)
    assert meter.read_volts(5).value == 2.0


def test_padding_after_a_reply_is_harmless(bench, scripted):
    _, meter = hasty_meter(bench, scripted.resource)
    scripted.once[b"READ?"] = b"+3.0E+00\r\n\n\0"
    assert [meter.read_volts(5).value for _ in range(2)] == [3.0, 2.0]


def test_an_old_reply_that_outlives_the_connection_is_skipped(bench, scripted):
    _, meter = hasty_meter(bench, scripted.resource)
    scripted.once[b"*IDN?"] = b"4E-03\r\n" + IDN
    meter.session.distrust()
    assert meter.read_volts(5).value == 2.0


def test_a_reading_is_not_taken_for_an_empty_error_queue(bench, scripted):
    _, meter = hasty_meter(bench, scripted.resource)
    scripted.once[b"SYST:ERR?"] = b"+0.00000000E+00\n"
    with pytest.raises(BenchError, match="answered SYST:ERR"):
        meter.take_errors()


def test_the_late_reply_of_a_stalled_meter_is_never_read(bench):
    link, meter = hasty_meter(bench, bench.serve("meter", "34461A").resource)
    bench.source.set(1.0)
    bench.strike("meter_timeout", at=0.01)  # in the middle of the conversion
    link.hurry = True
    for _ in range(2):
        with pytest.raises(BenchError, match="timed out"):
            meter.read_volts(5)
    bench.world.sleep(1)
    bench.mend()
    link.hurry = False
    bench.source.set(3.0)
    assert meter.read_volts(5).value == pytest.approx(3.0, abs=0.001)


def test_ctrl_c_before_a_reply_does_not_shift_the_replies(bench, monkeypatch):
    server = bench.serve("supply", "E36312A")
    supply = bench.open("supply", server.resource)
    supply.channel(1).switch_on(5, 0.05, 5.8)

    def interrupted(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(VisaLink, "read", interrupted)
        with pytest.raises(KeyboardInterrupt):
            supply.channel(2).mode()
    supply.channel(1).switch_off()
    assert supply.session.connections == 2
    assert not bench.loads[1].on


@pytest.mark.parametrize("kind", ["supply", "meter", "chamber"])
def test_a_refused_port(bench, kind):
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{bound.getsockname()[1]}::SOCKET"
        with pytest.raises(BenchError, match=r"refused|lost|timed out") as caught:
            bench.open(kind, resource, timeout="1 s")
    assert resource in caught.value.message
    assert caught.value.link == kind


def test_a_port_that_says_nothing(bench):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        resource = f"TCPIP::127.0.0.1::{mute.getsockname()[1]}::SOCKET"
        with pytest.raises(BenchError, match=r"\*IDN\?: timed out after 0.1 s"):
            bench.open("meter", resource, timeout="0.1 s")


def test_a_missing_serial_port_or_library(bench, tmp_path):
    with pytest.raises(BenchError, match="could not be reached") as caught:
        bench.open("meter", f"ASRL{tmp_path / 'absent'}::INSTR")
    assert "serial cable" in caught.value.fix
    resource = bench.serve("meter", "34461A").resource
    with pytest.raises(BenchError, match="could not be reached"):
        bench.open("meter", resource, visa_library="@absent")


@pytest.mark.parametrize(("kind", "model"), [("meter", "34401A"), ("chamber", "ESPEC")])
def test_over_pyvisas_serial_back_end(bench, kind, model):
    server = bench.serve(kind, model)
    driver = bench.open(kind, f"ASRLsocket://127.0.0.1:{server.port}::INSTR")
    driver.verify()
    assert driver.identity.model.startswith(model)


@pytest.mark.parametrize(
    ("kind", "served", "model", "message"),
    [
        ("meter", "supply", "E36312A", "E36312A .* not a meter"),
        ("supply", "meter", "34461A", "34461A .* not a supply"),
        ("chamber", "meter", "34461A", "neither a Watlow"),
    ],
)
def test_swapped_addresses(bench, kind, served, model, message):
    server = bench.serve(served, model)
    with pytest.raises(BenchError, match=message):
        bench.open(kind, server.resource)
    assert list(server.twin.received) == ["*IDN?"]


def test_another_instrument_at_the_same_address_is_refused(bench):
    server, meter = bench.pair("meter", "34461A", serial="my00000002")
    server.twin.identity = server.twin.identity.replace("MY00000002", "MY9")
    meter.session.distrust()
    with pytest.raises(BenchError, match="names serial my00000002"):
        meter.read_volts(5)
    server, meter = bench.pair("meter", "34461A")
    server.twin.identity = server.twin.identity.replace("MY00000002", "MY9")
    meter.session.distrust()
    with pytest.raises(BenchError, match=r"is now .*MY9"):
        meter.read_volts(5)


@pytest.mark.parametrize("command", ["READ?\nOUTP 1", "A\rB", "DISP:TEXT 'µ'"])
def test_a_command_is_one_line_of_ascii(bench, command):
    server = bench.serve("meter", "34461A")
    link = VisaLink("meter", MeterSettings(resource=server.resource), bench.world)
    with pytest.raises(ValueError, match="one line"):
        link.write(command)


def test_nagle_is_off(bench, scripted):
    link, _ = hasty_meter(bench, scripted.resource)
    assert link._resource.get_visa_attribute(pyvisa.constants.VI_ATTR_TCPIP_NODELAY)


def test_reconnecting_leaves_nothing_behind(bench):
    _, meter = bench.pair("meter", "34461A")
    library, process = pyvisa.ResourceManager("@py").visalib, psutil.Process()

    def held_after(reconnections):
        for _ in range(reconnections):
            meter.session.distrust()
            meter.read_volts(5)
        gc.collect()
        sockets = len(process.net_connections("tcp"))
        return len(library.sessions), threading.active_count(), sockets, len(gc.get_objects())

    *before, objects_before = held_after(30)
    *after, objects_after = held_after(300)
    assert all(now <= then + 1 for now, then in zip(after, before, strict=True))
    assert objects_after < objects_before + 150


def test_closing_a_server_ends_its_thread_and_frees_its_port():
    threads = set(threading.enumerate())
    with Bench() as bench:
        server, _ = bench.pair("supply", "DP832")
    assert set(threading.enumerate()) <= threads
    socket.create_server(("127.0.0.1", server.port)).close()
