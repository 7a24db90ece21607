"""The error queue, the status registers and synchronisation."""

import pytest

from tests.sim.desk import Desk

SLOW_SWEEP = "INIT:CONT OFF;:FREQ:CENT 151.175MHz;SPAN 1MHz;:BAND 1kHz;:SWE:TYPE SWE"


@pytest.fixture
def desk():
    return Desk()


def test_errors_queue_oldest_first_and_outlast_a_reset(desk):
    generator = desk.signal_generator
    assert generator("FREQU 1e9", "FREQ 1e12", "FREQ", "FREQ 1e9,2", "*RST", "NOTHING?") is None
    assert [generator.error() for _ in range(6)] == [-113, -222, -109, -108, -113, 0]
    assert generator("SYST:ERR?") == '+0,"No error"'


def test_the_newest_entry_of_a_full_queue_is_the_overflow(desk):
    desk.signal_generator(*["NOTHING"] * 40)
    assert [desk.signal_generator.error() for _ in range(31)] == [-113] * 29 + [-350, 0]


def test_the_event_register_tells_the_class_of_error_and_clears_on_reading(desk):
    generator = desk.signal_generator
    assert [generator.number(*sent, "*ESR?") for sent in ([], ["BAD"], ["POW 99"], [])] == [128, 32, 16, 0]


def test_the_status_byte(desk):
    generator = desk.signal_generator
    assert generator.number("*CLS", "BAD", "*STB?") == 4
    assert generator.number("*ESE 32", "*STB?") == 4 + 32
    assert generator.number("*SRE 32", "*STB?") == 4 + 32 + 64
    assert generator("*CLS;*OPC?;*STB?") == "1;+16"


def test_conditions_are_live_and_events_latch(desk):
    generator, group = desk.signal_generator, "STAT:QUES:POW"
    generator.device.tripped = True
    assert generator.number("STAT:QUES:ENAB 8", "*STB?") == 8
    assert generator.number(f"{group}:COND?") == 1
    assert generator.number("OUTP:PROT:CLE", f"{group}:COND?") == 0
    assert [generator.number(f"{group}?") for _ in range(2)] == [1, 0]


def test_a_failed_query_leaves_the_others_of_its_line(desk):
    assert desk.signal_generator(":OUTP?;:NOTHING?;:FREQ? MAX") == "0;+6.0000000000000E+009"


@pytest.mark.parametrize("wait", ["*OPC?", "*WAI"])
def test_waiting_takes_the_time_of_the_sweep(desk, wait):
    desk.spectrum_analyzer(SLOW_SWEEP, "INIT")
    start = desk.clock.now
    desk.spectrum_analyzer(wait)
    assert desk.clock.now - start == pytest.approx(2.02, abs=0.005)


@pytest.mark.parametrize(
    ("poll", "done"),
    [("*STB?", lambda n: n & 32), ("*ESR?", lambda n: n & 1), ("STAT:OPER:COND?", lambda n: not n & 8)],
)
def test_a_client_that_only_polls_sees_the_sweep_run_and_end(desk, poll, done):
    analyzer = desk.spectrum_analyzer
    analyzer("*CLS;*ESE 1", SLOW_SWEEP, "INIT;*OPC")
    assert [bool(done(int(analyzer(poll)))) for _ in range(3)] == [False, False, True]


def test_a_client_that_keeps_the_bench_clock_is_not_hurried(desk):
    analyzer = desk.spectrum_analyzer
    analyzer(SLOW_SWEEP, "INIT")
    polls = 0
    while analyzer.number("STAT:OPER:COND?"):
        polls += 1
        desk.clock.advance(0.1)
    assert polls == 20
