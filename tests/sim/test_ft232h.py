"""The virtual FT232H under unmodified pyftdi."""

import time

import pytest
from pyftdi.ftdi import Ftdi, FtdiError
from pyftdi.gpio import GpioMpsseController
from pyftdi.usbtools import UsbTools, UsbToolsError
from usb.core import USBError

from bench.sim.electronics.circuit import Circuit
from bench.sim.electronics.usb_backend import virtual_usb_installed
from bench.sim.wiring import Wiring
from bench.sim.world import SimWorld
from tests.sim.helpers import POWER, RS, RW, E, Host, connected, delay, seat, text


@pytest.fixture
def host():
    with connected() as host:
        yield host


def took(host, action):
    start = host.world.now()
    action()
    return host.world.now() - start


def test_it_is_an_ft232h(host):
    assert (host.ftdi.ic_name, host.ftdi.fifo_sizes) == ("ft232h", (1024, 1024))
    assert host.ftdi.get_latency_timer() == 16


@pytest.mark.parametrize(
    ("stream", "seconds"),
    [
        (b"", 0),
        (b"\x8f\xff\xff", 8 * 65536 / 30e6),
        (b"\x8e\x06", 7 / 30e6),
        (b"\x86\x1d\x00\x8f\x7c\x00", 1e-3),
        (b"\x8b\x8f\xed\x02", 1e-3),
        (b"\x8c\x8f\xc3\x09", 1e-3),
        (b"\x82\x00\x00" * 100, 15e-6),
        (b"\x8b" + b"\x82\x00\x00" * 100, 55e-6),
        (delay(10e-6) * 2000, 20e-3),
    ],
    ids=range(9),
)
def test_a_round_trip_takes_250_us_and_the_streams_own_time(host, stream, seconds):
    assert took(host, lambda: host.run(stream)) == pytest.approx(0.25e-3 + seconds, abs=1e-9)


def test_replies_wait_for_the_latency_timer_without_send_immediate(host):
    host.run(b"")
    host.ftdi.write_data(b"\x81")
    assert took(host, lambda: host.ftdi.read_data_bytes(1)) == pytest.approx(0.016, abs=0.001)


def test_a_read_comes_back_empty_while_a_long_stream_runs(host):
    host.ftdi.write_data(delay(0.05) + b"\x81\x87")
    assert [len(host.ftdi.read_data_bytes(1)) for _ in range(4)] == [0, 0, 0, 1]


def test_commands_run_in_their_own_time_though_the_write_has_returned(host):
    host.circuit.outputs[1].program(True, 5.0, 0.05)
    host.ftdi.write_data(delay(0.1) + host.low(POWER))
    host.world.sleep(0.099)
    assert host.circuit.point().vdd == 0
    host.world.sleep(0.004)
    assert host.circuit.point().vdd > 4.9


def test_a_command_may_be_split_between_writes(host):
    for byte in b"\x82\xa5\xff":
        host.ftdi.write_data(bytes([byte]))
    assert host.run(b"\x83", 1) == b"\xa5"


def test_replies_longer_than_a_packet_lose_their_status_bytes(host):
    stream = b"".join(bytes([0x82, n % 256, 0xFF, 0x83]) for n in range(1000))
    assert host.run(stream, 1000) == bytes(n % 256 for n in range(1000))


def test_unread_replies_stall_the_engine_until_a_purge(host):
    with pytest.raises(FtdiError, match="timed out"):
        host.ftdi.write_data(b"\x83" * 2100)
    host.ftdi.purge_buffers()
    assert host.run(b"\x83", 1) == b"\x7f"


def test_a_stalled_engine_goes_on_when_its_replies_are_read(host):
    assert host.run(b"\x83" * 1500, 1500) == b"\x7f" * 1500


def test_serial_commands_are_parsed_and_looped_back(host):
    assert host.run(b"\x84\x31\x02\x00\x80\x82\x87\x33\x03\xa0\x85", 4) == b"\x80\x82\x87\x0a"


@pytest.mark.parametrize("stream", [b"\x88", b"\x96\x8e\x01\x97"])
def test_waiting_for_a_pin_that_never_moves_hangs_the_engine(host, stream):
    host.ftdi.write_data(stream + b"\x81\x87")
    assert not host.ftdi.read_data_bytes(1, attempt=5)


def test_pins_idle_at_their_pulls(host):
    assert host.run(b"\x81\x83", 2) == b"\x54\x7f"  # the nest's switch holds AD0 low
    host.circuit.seat(None)
    assert host.run(b"\x81\x83", 2) == b"\x55\x7f"


@pytest.mark.parametrize(("freeze", "powered"), [(False, False), (True, True)])
def test_closing_turns_the_module_off_unless_the_pins_are_frozen(host, freeze, powered):
    host.start().ftdi.close(freeze)
    host.world.sleep(0.01)
    assert (host.circuit.point().vdd > 0, host.kinds()) == (powered, set())


def test_unplugging_in_mid_stream_as_pyftdi_sees_it():
    with connected("usb_unplug:at=0.15") as host:
        host.start()
        with pytest.raises(FtdiError, match="No such device") as raised:
            host.data(b"x" * 1000)
        assert (raised.value.errno, host.ftdi.is_connected) == (None, True)
        assert host.world.now() == pytest.approx(0.15)
        host.world.sleep(0.01)
        assert (host.circuit.point().vdd, host.kinds()) == (0, set())
        with pytest.raises(USBError):
            Host(host.circuit)
        UsbTools.flush_cache()
        with pytest.raises(UsbToolsError):
            Host(host.circuit)

        seat(host.circuit)
        host.circuit.chip.plug_in()
        with pytest.raises(FtdiError):
            host.run(b"")
        UsbTools.flush_cache()
        Host(host.circuit).start().data(b"back")
        assert text(host.circuit)[0] == "back"


def test_benches_side_by_side_and_no_trace_afterwards():
    backends, devices = UsbTools.BACKENDS, dict(UsbTools.Devices)
    with connected() as first:
        with connected() as second:
            assert len({found.sn for found, _ in Ftdi.list_devices()}) == 2
            first.start().data(b"one")
            second.start().data(b"two")
            assert [text(host.circuit)[0] for host in (first, second)] == ["one", "two"]
            left_open = Host(second.circuit)
        assert [found.sn for found, _ in Ftdi.list_devices()] == [first.circuit.chip.serial]
        with pytest.raises(FtdiError):
            left_open.run(b"")
        first.data(b"!")
    assert (UsbTools.BACKENDS, UsbTools.Devices, UsbTools.UsbDevices) == (backends, devices, {})
    assert not virtual_usb_installed()


def test_pyftdis_own_gpio_controller_writes_and_reads_a_module():
    circuit, gpio = Circuit(SimWorld(), Wiring.bare()), GpioMpsseController()
    try:
        seat(circuit)
        gpio.configure(circuit.ftdi_url, direction=0xFF00 | RS | RW | E, frequency=1e6)
        for word in (0x3800, 0x0C00, *(code << 8 | RS for code in b"gpio"), 0x8100):
            for level in (word, word | E, word):
                gpio.write(level)
        gpio.set_direction(0xFF00, 0)
        gpio.write(RS | RW)
        gpio.write(RS | RW | E)
        assert (gpio.read()[0] >> 8, text(circuit)[0]) == (ord("p"), "gpio")
        assert not circuit.world.violations
    finally:
        circuit.close()


def test_in_real_time_the_delays_are_real():
    with connected(realtime=True) as host:
        host.start().data(b"real")
        start = time.perf_counter()
        host.run(delay(0.03))
        assert time.perf_counter() - start >= 0.03
        assert (text(host.circuit)[0], host.kinds()) == ("real", set())
