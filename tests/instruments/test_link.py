"""The link against servers that misbehave, on real sockets."""

import socket
import time
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments import open_instrument
from instruments.commands import exact
from instruments.errors import AddressError, InstrumentError, LinkError, NoReading, Refused
from instruments.link import replies
from instruments.link.connection import Link
from tests.instruments.scripted import Echoing, block

METER = "Keysight Technologies,N1914A,MY57470013,A2.01.15"
ANALYZER = "Agilent Technologies,N9020A,MY53420262,A.13.15"
AWKWARD = b"\n\r\n#14\n" * 700 + bytes(range(256)) + b"\n"


@pytest.fixture(params=["socket", "serial"])
def link_to(request, scripted):
    """A link by a raw socket, or by a VISA serial port whose far end is that socket."""
    links = []

    def connect(handler, timeout=0.5):
        server = scripted(handler)
        serial = f"ASRLsocket://127.0.0.1:{server.port}::INSTR"
        links.append(Link("meter", server.address if request.param == "socket" else serial, timeout=timeout))
        return links[-1]

    yield connect
    for link in links:
        link.close()


def opened(server, kind="power_meter", **options):
    return open_instrument(kind, kind, server.address, sleep=lambda _: None, **options)


def test_a_late_reply_is_never_the_next_querys(link_to):
    owed = []

    def late(line, connection):
        if line == "FIRST?":
            return owed.append(connection)
        return b"first\nsecond\n" if connection in owed else b"second\n"

    link = link_to(late)
    with pytest.raises(LinkError, match=r"meter at .*'FIRST\?': no reply within 0.5 s"):
        link.query("FIRST?")
    assert link.query("SECOND?", timeout=5) == "second"


def test_a_reply_that_ctrl_c_left_behind_is_never_the_next_querys(scripted, monkeypatch):
    link = Link("meter", scripted(lambda line, _: line.encode() + b"\n").address)
    link.query("A?")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(socket.socket, "sendall", interrupt_after(socket.socket.sendall))
        link.query("B?")
    assert link.query("C?") == "C?"


def interrupt_after(sendall):
    def send(self, data):
        sendall(self, data)
        if self.gettimeout():  # the link's socket, not the server's
            raise KeyboardInterrupt

    return send


def test_a_doubled_reply_is_noticed(scripted):
    link = Link("meter", scripted(lambda *_: b"1\n2\n").address)
    assert link.query("A?") == "1"
    with pytest.raises(LinkError, match="nothing asked for"):
        link.query("B?")


def test_small_writes_are_not_held_back(scripted):
    link = Link("meter", scripted(lambda *_: None).address)
    link.write("*CLS")
    assert link._transport._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize("end", [b"\n", b"\r\n", b""])
def test_a_block_is_read_by_its_length_in_uneven_chunks(link_to, end):
    def chunks(line, connection):
        if line != "DATA?":
            return b"1\n"
        whole = block(AWKWARD, end)
        for start, stop in [(0, 1), (1, 3), (3, 9), (9, 4000), (4000, len(whole) - 1), (-1, None)]:
            connection.sendall(whole[start:stop])
            time.sleep(0.005)

    link = link_to(chunks, timeout=5)
    assert [link.query_block("DATA?"), link.query_block("DATA?"), link.query("*OPC?")] == [
        AWKWARD,
        AWKWARD,
        "1",
    ]


def test_a_block_with_its_length_in_brackets(link_to):
    assert link_to(lambda *_: b"#(3)a\nb\n", timeout=5).query_block("DATA?") == b"a\nb"


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"#15abc", "cut short|no reply"),
        (b"#13abcde\n", "longer than its header"),
        (b"#2x4abcd\n", "header is garbled"),
        (b"#0abcd\n", "header is garbled"),
        (b"#9999999999abcd\n", "header is garbled"),
        (b"N/A\n", "not a block"),
        (b"\n", "not a block"),
    ],
)
def test_a_bad_block_is_an_error(scripted, reply, message):
    with pytest.raises(LinkError, match=message):
        Link("analyzer", scripted(lambda *_: reply).address, timeout=0.3).query_block("DATA?")


def test_a_refused_port_gets_one_message():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"TCPIP0::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        with pytest.raises(LinkError) as error:
            open_instrument("power_meter", "power_meter", address, timeout=1)
    assert str(error.value).startswith(f"power_meter at {address}")
    assert "cannot connect" in str(error.value)
    assert "switched on" in str(error.value)


def test_a_closed_socket_is_not_a_time_out(scripted):
    link = Link(
        "meter", scripted(lambda _, connection: connection.shutdown(socket.SHUT_RDWR)).address, timeout=600
    )
    with pytest.raises(LinkError, match="closed the connection"):
        link.query("A?")


def test_waiting_does_not_spin(scripted, monkeypatch):
    link = Link("meter", scripted(lambda *_: None).address, timeout=0.3)
    calls, recv = [], socket.socket.recv
    monkeypatch.setattr(socket.socket, "recv", lambda *args: calls.append(1) or recv(*args))
    with pytest.raises(LinkError, match="no reply"):
        link.query("A?")
    assert len(calls) < 6


@pytest.mark.parametrize(("reply", "message"), [(None, "no reply within"), (b"\n", "only an empty line")])
def test_a_listener_that_says_nothing_costs_one_time_out(scripted, reply, message):
    server = scripted(lambda *_: reply)
    with pytest.raises(LinkError, match=f"{message}.*remote-control port of a power meter"):
        opened(server, timeout=0.3)
    assert server.heard == ["*IDN?", "*IDN?"]


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        ("", LinkError),
        ("-12.3.4", LinkError),
        ("nan", LinkError),
        ("1_0", LinkError),
        (b"-1\xff.5\n", LinkError),
        ("9.9e37", NoReading),
        ("-9.9E+37", NoReading),
        ("+9.91000000E+037", NoReading),
    ],
)
def test_what_is_not_a_value_is_never_returned(scripted, reply, error):
    with pytest.raises(error, match=r"power_meter at TCPIP.*FETC1\?"):
        opened(scripted(Echoing(METER, **{":FETC1?": reply}))).read(1e8)


def test_an_integer_setting_may_come_back_as_a_real(scripted):
    script = Echoing(ANALYZER, **{":INST:CAT?": '"SA 1"', ":SENS:SWE:POIN?": "+1.00100000E+03"})
    assert opened(scripted(script), "analyzer").configure(center=1e8, span=1e6, points=1001).points == 1001


@pytest.mark.parametrize(
    "levels", [[0.0] * 1001, [-1000.0] * 1001, [-90.0] * 1000 + [9.91e37], [np.nan] * 1001]
)
def test_a_blank_trace_is_no_reading(scripted, levels):
    trace = block(np.array(levels, "<f4").tobytes())
    analyzer = opened(scripted(Echoing(ANALYZER, **{":TRAC:DATA? TRACE1": trace})), "analyzer")
    analyzer.configure(center=1e8, span=1e6)
    with pytest.raises(NoReading, match="blank"):
        analyzer.sweep()


def test_a_setting_that_is_silently_clamped_is_an_error(scripted):
    generator = opened(
        scripted(Echoing("Agilent Technologies, N5181B, MY1, B.01", **{":POW:LEV?": "-20"})), "generator"
    )
    with pytest.raises(Refused, match=r"':POW:LEV 5': the setting reads back as -20"):
        generator.configure(1e8, 5)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("127.0.0.1", "not a VISA address; write it like TCPIP::"),
        ("", "not a VISA address"),
        ("TCPIP::127.0.0.1::99999::SOCKET", "not a port"),
        ("TCPIP::127.0.0.1::scpi::SOCKET", "not a port"),
        ("RSNRP::0x0095::104015::INSTR", "NRP Toolkit"),
        ("USB0::0x0957::0x2A18::MY1::INSTR", "pip install pyusb"),
        ("GPIB0::13::INSTR", "pip install gpib-ctypes"),
    ],
)
def test_an_unusable_address_names_the_fix(address, message, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    packages = {"USB0": ["usb"], "GPIB0": ["gpib", "gpib_ctypes"]}.get(address.partition("::")[0], [])
    if any(map(find_spec, packages)):
        pytest.skip("the package is installed here")
    with pytest.raises(AddressError, match=message):
        open_instrument("power_meter", "power_meter", address)


@pytest.mark.parametrize("form", ["TCPIP::127.0.0.1,{}::INSTR", "TCPIP::127.0.0.1::hislip0,{}::INSTR"])
def test_vxi_11_and_hislip_addresses_go_to_visa_and_keep_to_the_time_out(form, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = form.format(silent.getsockname()[1])
        with pytest.raises(LinkError, match=r"cannot connect \(no answer within 0.18 s\); check that it is"):
            open_instrument("meter", "power_meter", address, timeout=0.4)


def test_a_driver_works_over_a_visa_port_that_is_no_socket_resource(desk):
    port = desk.sim.bench.instruments["spectrum_analyzer"].address.split("::")[2]
    with open_instrument("analyzer", "analyzer", f"ASRLsocket://127.0.0.1:{port}::INSTR") as analyzer:
        analyzer.configure(center=1e8, span=1e6, points=101)
        assert len(analyzer.sweep().y) == 101


def test_a_closed_driver_says_so(desk):
    generator = desk.open("signal_generator")
    generator.close()
    with pytest.raises(InstrumentError, match="has been closed"):
        generator.on()


@given(st.floats(-8e15, 8e15))
def test_numbers_lose_nothing_on_the_way(value):
    assert replies.number(exact(value)) == value


@given(st.text("0123456789+-.eE HzMkinfa_,٣", max_size=9))
def test_any_reply_is_a_finite_number_or_refused(text):
    try:
        value = replies.number(text, "Hz")
    except ValueError:
        return
    assert np.isfinite(value)


@pytest.mark.parametrize(
    ("reply", "unit", "value"),
    [
        ("-7.15793018E+001", "", -71.5793018),
        ("769.006 250 00MHz", "Hz", 769006250),
        ("1.5 ms", "s", 1.5e-3),
        ("-20.00", "dBm", -20),
    ],
)
def test_replies_as_instruments_write_them(reply, unit, value):
    assert replies.number(reply, unit) == pytest.approx(value, rel=1e-15)
