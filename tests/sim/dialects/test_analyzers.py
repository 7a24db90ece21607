"""Each family of analyzers, as it reads on the wire."""

import struct

import numpy as np
import pytest

from tests.sim.desk import Desk, unblock

SWEEP = ("INIT:CONT OFF", "FREQ:CENT 151.175MHz", "FREQ:SPAN 100kHz", "INIT:IMM", "*OPC?")


def swept(model, **more):
    desk = Desk(spectrum_analyzer=model, **more)
    desk.carrier()
    assert desk.spectrum_analyzer(*SWEEP) == "1"
    return desk.spectrum_analyzer


def floats(text):
    return np.array(text.split(","), float)


def is_the_carrier(trace, points, within=1.0):
    centred = abs(trace.argmax() - points // 2) <= 2
    return centred and (len(trace), trace.max()) == (points, pytest.approx(-30, abs=within))


@pytest.mark.parametrize("model", ["N9020B", "FSW-26", "SSA3032X Plus", "DSA815"])
def test_centre_span_start_and_stop_are_coupled(model):
    analyzer = Desk(spectrum_analyzer=model).spectrum_analyzer
    assert floats(analyzer("FREQ:CENT 10MHz;SPAN?")) == 20e6
    analyzer("FREQ:STAR 400MHz", "FREQ:STOP 500MHz")
    assert [analyzer.number(f"FREQ:{node}?") for node in ("CENT", "SPAN")] == [450e6, 100e6]
    assert (analyzer.device.start, analyzer.device.stop) == (400e6, 500e6)


@pytest.mark.parametrize(
    ("model", "header", "taken"),
    [
        ("N9020B", "BAND", 20e3),
        ("FSV3007", "BAND", 20e3),
        ("SSA3021X", "BWID", 30e3),
        ("DSA815", "BAND", 10e3),
    ],
)
def test_a_bandwidth_between_steps(model, header, taken):
    analyzer = Desk(spectrum_analyzer=model).spectrum_analyzer
    assert analyzer.number(f"{header} 20.4kHz", f"{header}?") == taken == analyzer.device.rbw
    assert analyzer(f"{header}:AUTO?") == "0"


@pytest.mark.parametrize(
    ("model", "peak", "start", "read", "within"),
    [
        ("N9020B", "MAX", "CALC:MARK1:FCO ON", "CALC:MARK1:FCO:X?", 1),
        ("FSW-26", "MAX", "CALC:MARK1:COUN ON;:ROSC:SOUR EXT", "CALC:MARK1:COUN:FREQ?", 1),
        ("SSA3021X", "MAX", "CALC:MARK:FCO ON", "CALC:MARK:FCO:X?", 1),
        ("DSA815", "MAX:MAX", "CALC:MARK:FCO ON;FCO:RES 1", "CALC:MARK:FCO:X?", 1),
    ],
)
def test_marker_and_counter(model, peak, start, read, within):
    desk = Desk(spectrum_analyzer=model)
    desk.carrier(151.175e6 + 1234)
    analyzer = desk.spectrum_analyzer
    assert analyzer.number(start, *SWEEP, f"CALC:MARK1:{peak}", "CALC:MARK1:Y?") == pytest.approx(
        -30, abs=2.5
    )
    assert analyzer.number("CALC:MARK1:X?") == pytest.approx(151.175e6 + 1234, abs=200)
    assert analyzer.number(read) == pytest.approx(151.175e6 + 1234, abs=within)


class TestKeysight:
    def test_traces_are_big_endian_until_swapped(self):
        analyzer = swept("N9020B")
        assert is_the_carrier(floats(analyzer("TRAC? TRACE1")), 1001)
        assert is_the_carrier(np.frombuffer(unblock(analyzer.raw("FORM REAL,32;:TRAC? TRACE1")), ">f4"), 1001)
        pairs = np.frombuffer(unblock(analyzer.raw("FORM REAL,64;:FORM:BORD SWAP;:READ:SAN1?")), "<f8")
        assert pairs[1000] == 151.175e6
        assert is_the_carrier(pairs[1::2], 1001)

    def test_the_old_trace_stays_until_the_sweep_ends(self):
        analyzer = swept("N9020B")
        old = analyzer("TRAC? TRACE1")
        assert analyzer("FREQ:CENT 400MHz", "INIT", "TRAC? TRACE1") == old
        assert floats(analyzer("*WAI;TRAC? TRACE1")).max() < -80

    def test_replies_and_quirks(self):
        analyzer = swept("N9020B")
        assert analyzer("SWE:POIN?;:AVER:COUN?;:FREQ:SPAN?") == "1001;+1.00000000E+02;1.000000000E+05"
        assert analyzer.number("CALC:MARK2:Y?") == 9.91e37
        assert [analyzer.error(f"{root}ATT 20") for root in ("POW:", "SENS:POW:RF:", "INP:")] == [
            -113,
            0,
            -113,
        ]
        assert analyzer.error("WAV:SRAT 1e6") == -113

    def test_the_average_detector_follows_the_average_type(self):
        analyzer = swept("N9020B")
        analyzer("DET:TRAC1 AVER")
        assert analyzer.device.detector == "log"
        analyzer("AVER:TYPE RMS")
        assert analyzer.device.detector == "rms"

    def test_iq_is_in_peak_volts(self):
        analyzer = swept("N9020B")
        volts = floats(analyzer("INST:SEL BASIC", "CONF:WAV", "WAV:SRAT 1e5;SWE:TIME 0.01", "READ:WAV0?"))
        interval, mean, _, count, *_ = floats(analyzer("FETC:WAV1?"))
        assert (interval, count, len(volts)) == (1e-5, 1000, 2000)
        assert 10 * np.log10((volts**2).sum() / count / 100) + 30 == pytest.approx(mean, abs=1e-6)
        assert mean == pytest.approx(-30, abs=1)

    def test_fm_needs_its_licence_and_obeys_its_filters(self):
        assert Desk(lacks=["ADEMOD"]).spectrum_analyzer.error("INST:SEL ADEMOD") == -224
        desk = Desk()
        generator = desk.carrier()
        generator.fm, generator.fm_deviation, generator.fm_rate = True, 4e3, 3e3
        read = floats(desk.spectrum_analyzer("INST ADEMOD", "CONF:FM", "FREQ:CENT 151.175e6", "READ:FM?"))
        assert (len(read), read[3], read[9]) == (16, pytest.approx(3e3, 0.01), pytest.approx(4e3, 0.03))
        assert floats(desk.spectrum_analyzer("FM:LPF LPF3K", "READ:FM?"))[9] == pytest.approx(2830, 0.03)

    def test_a_missing_reference_and_an_overload_are_flagged(self):
        desk = Desk({"bench.reference": "internal"})
        analyzer = desk.spectrum_analyzer
        assert analyzer("ROSC:SOUR:TYPE EXT;:ROSC:SOUR?;:STAT:QUES:FREQ:COND?") == "INT;+1026"
        desk.carrier(level=19)
        assert int(analyzer("SENS:POW:RF:ATT 0", "STAT:QUES:INT:COND?")) & 16

    def test_a_screenshot_is_a_png(self):
        analyzer = swept("N9020B")
        assert unblock(analyzer.raw('MMEM:STOR:SCR "a.png";:MMEM:DATA? "a.png"')).startswith(b"\x89PNG")


class TestRohdeSchwarz:
    def test_traces_are_little_endian_with_no_choice(self):
        analyzer = swept("FSW-26")
        assert is_the_carrier(np.frombuffer(unblock(analyzer.raw("FORM REAL,32;:TRAC? TRACE1")), "<f4"), 1001)
        assert analyzer("FORM:BORD SWAP", "SYST:ERR?") == '-113,"Undefined header;FORM:BORD SWAP"'

    def test_the_fsv3000_puts_points_at_bin_centres(self):
        axis = floats(swept("FSV3007")("TRAC:X? TRACE1"))
        assert axis[0] == pytest.approx(151.125e6 + 100e3 / 1001 / 2, abs=0.01)

    def test_the_video_trigger_is_in_per_cent_of_the_screen(self):
        analyzer = swept("FSW-26")
        analyzer("DISP:TRAC:Y:RLEV -10", "TRIG:SOUR VID;LEV:VID 70")
        assert analyzer.device.trigger_level == pytest.approx(-40)

    def test_channels_and_iq_layouts(self):
        analyzer = swept("FSW-26")
        assert [analyzer.error("INST:CRE:NEW IQ,'mine'") for _ in range(2)] == [0, -200]
        assert analyzer("INST:LIST?") == "'SANALYZER','Spectrum','IQ','mine'"
        analyzer("INIT:CONT OFF", "TRAC:IQ:SRAT 1e5;RLEN 200", "INIT;*WAI")
        blocks = floats(analyzer("TRAC:IQ:DATA:MEM?"))
        pairs = floats(analyzer("TRAC:IQ:DATA:FORM IQP", "TRAC:IQ:DATA:MEM?"))
        assert list(blocks) == [*pairs[::2], *pairs[1::2]]
        assert 10 * np.log10((pairs**2).sum() / 200 / 50) + 30 == pytest.approx(-30, abs=1)

    def test_fm(self):
        desk = Desk(spectrum_analyzer="FSW-26")
        generator = desk.carrier()
        generator.fm, generator.fm_deviation = True, 4e3
        desk.spectrum_analyzer("INST ADEM", "FREQ:CENT 151.175e6", "BWID:DEM 50e3;:ADEM:MTIM 0.02", "INIT")
        assert desk.spectrum_analyzer.number("CALC:MARK:FUNC:ADEM:FM? MIDD") == pytest.approx(4e3, 0.03)


class TestSiglent:
    def test_traces_have_a_trailing_comma_or_no_header(self):
        analyzer = swept("SSA3021X")
        text = analyzer("TRAC:DATA? 1")
        assert text.endswith(",")
        assert is_the_carrier(floats(text[:-1]), 751, 2)
        assert is_the_carrier(np.frombuffer(analyzer.raw("FORM REAL;:TRAC? 1")[:-1], "<f4"), 751, 2)

    def test_what_gets_no_reply(self):
        analyzer = swept("SSA3021X")
        for query in ("SYST:ERR?", "SWE:POIN?", "TRAC:SWE:STAT?", "TRAC? TRACE1"):
            assert analyzer("*CLS", query) is None
            assert analyzer("*ESR?") == "32"
        assert analyzer("DET:TRAC1 RMS", "*ESR?") == "0"
        assert swept("SSA3032X Plus")("SWE:POIN 201;POIN?") == "751"

    def test_a_reference_level_sent_before_the_attenuation_does_not_take(self):
        analyzer, level = swept("SSA3021X"), "DISP:WIND:TRAC:Y:RLEV"
        assert analyzer.number("POW:ATT 10", f"{level} 10", "POW:ATT 30", f"{level}?") == -10
        assert analyzer.number(f"{level} 10", f"{level}?") == 10

    def test_a_screenshot_is_a_bare_bitmap(self):
        picture = swept("SSA3021X").raw("HCOP:SDUM:DATA?")
        assert (picture[:2], struct.unpack("<I", picture[2:6])[0], len(picture)) == (b"BM", 1843254, 1843255)


class TestRigol:
    def test_even_text_comes_in_a_block(self):
        analyzer = swept("DSA815")
        text = analyzer.raw("TRAC:DATA? TRACE1")
        assert text.startswith(b"#9000009014 -")
        assert is_the_carrier(floats(unblock(text).decode()), 601, 3)
        binary = analyzer.raw("FORM REAL,32;:TRAC:DATA? TRACE1")
        assert binary.startswith(b"#9000002404")
        assert is_the_carrier(np.frombuffer(unblock(binary), "<f4"), 601, 3)

    def test_its_own_headers_and_replies(self):
        analyzer = swept("DSA815")
        assert analyzer("FREQ:CENT?;:POW:ATT 45;ATT?;:DET QPE;DET?") == "151175000;30;POS"
        assert analyzer("CALC:MARK:FCO:X?;:CALC:MARK2:Y?") == "9000000000000000;ERR"
        for refused in ("DISP:WIND:TRAC:Y:RLEV 0", "TRIG:SOUR IMM", "SWE:POIN 601", "CALC:MARK1:MAX"):
            assert analyzer(refused, "SYST:ERR?") == '-110,"Command header error"'
        assert analyzer("DISP:WINDOW:TRAC:Y:RLEV -10", "DISP:WIN:TRAC:Y:RLEV?") == "-1.000000E+01"
        assert analyzer.error("BAD", "DET BAD") == -141

    def test_one_unanswered_query_kills_a_dsa815_until_the_power_is_cycled(self):
        analyzer = swept("DSA815")
        assert analyzer("SWE:POIN?", "*RST", "*IDN?") is None
        analyzer.instrument.power_cycle()
        assert analyzer("*OPC?") == "1"
        assert swept("DSA832")("NOTHING?", "SWE:POIN?") == "601"

    def test_a_dsa815_is_silent_while_it_sweeps(self):
        desk = Desk(spectrum_analyzer="DSA815")
        desk.spectrum_analyzer("INIT:CONT OFF", "SWE:TIME 100", "INIT", "ABOR", "FREQ:CENT?")
        assert desk.clock.now > 100
