"""Each fault of a link, as a bare socket meets it."""

import time

import pytest

from bench.errors import InputError

ROLE = "signal_generator"
FREQUENCY = b"+1.0000000000000E+009\n"


@pytest.mark.parametrize(
    ("kind", "arrives"),
    [
        ("late", FREQUENCY + b"0\n"),
        ("missing", b"0\n"),
        ("lost", b"0\n"),
        ("empty", b"\n0\n"),
        ("cut", FREQUENCY[:10] + b"0\n"),
        ("short", FREQUENCY[:10] + b"\n0\n"),
    ],
)
def test_what_arrives_for_two_queries(sim, connect, kind, arrives):
    sim.fault(ROLE, kind)
    wire = connect(ROLE)
    wire.send("FREQ?", "OUTP?")
    assert wire.reader.read(len(arrives)) == arrives
    assert [(met["kind"], met["message"]) for met in sim.links()[ROLE]["faults"]] == [(kind, "FREQ?")]


def test_a_late_reply_waits_for_the_next_message_or_for_its_time(sim, connect):
    sim.fault(ROLE, "late")
    with pytest.raises(TimeoutError):
        connect(ROLE, timeout=0.1)("FREQ?")
    sim.fault(ROLE, "late", seconds=0.1)
    start, wire = time.monotonic(), connect(ROLE)
    assert (wire("FREQ?", "OUTP?"), wire.line()) == (FREQUENCY.decode().strip(), b"0\n")
    assert time.monotonic() - start >= 0.09


def test_garbled_is_never_a_number_and_digit_always_is(sim, connect):
    wire = connect(ROLE)
    sim.fault(ROLE, "garbled", count=20)
    for _ in range(20):
        with pytest.raises(ValueError, match="could not convert"):
            float(wire("FREQ?"))
    sim.fault(ROLE, "digit", count=0)
    assert {float(wire("FREQ?")) for _ in range(20)} <= {n * 1e9 for n in range(2, 10)}


def test_only_matching_messages_with_a_reply_are_counted(sim, connect):
    sim.fault(ROLE, "empty", match="^outp", after=1, count=2)
    wire = connect(ROLE)
    assert [wire("OUTP OFF", query) for query in ("*OPC?", *["OUTP?"] * 4)] == ["1", "0", "", "", "0"]
    assert sim.links()[ROLE]["messages"] == 10


@pytest.mark.parametrize(("kind", "kept"), [("drop", True), ("power_cycle", False)])
def test_a_dropped_connection_keeps_settings_and_a_power_cycle_does_not(sim, connect, kind, kept):
    wire = connect(ROLE)
    wire("*CLS;FREQ 2e9;*OPC?")
    sim.fault(ROLE, kind)
    assert wire("FREQ 3e9;*OPC?") == ""
    wire = connect(ROLE)
    assert (float(wire("FREQ?")), int(wire("*ESR?"))) == ((2e9, 0) if kept else (1e9, 128))


def test_an_outage_by_the_bench_clock_leaves_the_output_on(sim, connect):
    connect(ROLE)("OUTP ON;*OPC?")
    sim.fault(ROLE, "outage", bench_seconds=600)
    clock = connect("clock")
    for wait in (0, 599):
        clock(f"WAIT? {wait}")
        assert connect(ROLE)("OUTP OFF;*OPC?") == ""
    clock("WAIT? 2")
    assert connect(ROLE)("OUTP?") == "1"


def test_a_silent_outage_by_the_pc_clock(sim, connect):
    sim.fault(ROLE, "outage", seconds=0.1, silent=True)
    with pytest.raises(TimeoutError):
        connect(ROLE, timeout=0.3)("*OPC?")
    time.sleep(0.15)
    assert connect(ROLE)("*OPC?") == "1"


def test_dead_is_for_good_and_for_that_instrument_alone(sim, connect):
    sim.reset(settings={f"link.{ROLE}": "empty; dead, after=1"})
    wire = connect(ROLE)
    assert (wire("*OPC?"), wire("*OPC?")) == ("", "")
    connect("clock")("WAIT? 1e6")
    assert (connect(ROLE)("*OPC?"), connect("dc_load")("*OPC?")) == ("", "1")
    assert [met["kind"] for met in sim.links()[ROLE]["faults"]] == ["empty", "dead"]
    sim.mend()
    assert connect(ROLE)("*OPC?") == "1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("garbeld", "Did you mean 'garbled'"),
        ("drop,afer=3", "Did you mean 'after'"),
        ("drop,after=1.5", "whole number"),
        ("late,seconds=nan", "must be a number"),
        ("outage", "needs its length"),
        ("drop,seconds=2", "no meaning"),
        ("drop,match=*IDN", "regular expression"),
        ("dead,silent=maybe", "true or false"),
    ],
)
def test_a_mistake_in_a_fault_is_named(sim, text, message):
    with pytest.raises(InputError, match=f"link.{ROLE}: .*{message}"):
        sim.reset(settings={f"link.{ROLE}": text})
