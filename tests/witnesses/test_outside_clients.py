"""Other people's drivers read the right level at the right frequency, and leave no error behind."""

from contextlib import closing

import numpy as np
import pytest

from tests.sim.desk import Wire

pytestmark = pytest.mark.witness

CARRIER, LEVEL, PAD = 462.75e6, -20.0, 10.0
START, STOP = 462.0e6, 463.0e6


def check(frequencies, levels, *addresses):
    peak = np.argmax(levels)
    assert frequencies[peak] == pytest.approx(CARRIER, abs=2 * (STOP - START) / len(levels))
    assert levels[peak] == pytest.approx(LEVEL - PAD, abs=1.0)
    assert np.median(levels) < LEVEL - PAD - 40
    for address in addresses:
        with Wire(address) as wire:
            assert wire("SYST:ERR?").endswith('0,"No error"')


def test_qcodes(addresses):
    keysight = pytest.importorskip("qcodes.instrument_drivers.Keysight")
    to_analyzer, to_generator = addresses("N9030B", "N5183B")
    with (
        closing(keysight.KeysightN5183B("generator", to_generator, visalib="@py")) as generator,
        closing(keysight.KeysightN9030B("analyzer", to_analyzer, visalib="@py")) as analyzer,
    ):
        generator.frequency(CARRIER)
        generator.power(LEVEL)
        generator.rf_output("on")
        assert (generator.frequency(), generator.power(), generator.rf_output()) == (CARRIER, LEVEL, True)
        analyzer.sa.setup_swept_sa_sweep(START, STOP, 1001)
        check(analyzer.sa.freq_axis(), analyzer.sa.trace(), to_analyzer, to_generator)


def test_rsinstrument(addresses):
    connect = pytest.importorskip("RsInstrument").RsInstrument
    to_analyzer, to_generator = addresses("FSW-26", "SMB100A")
    with (
        closing(connect(to_generator, True, False, "SelectVisa='socketio'")) as generator,
        closing(connect(to_analyzer, True, False, "SelectVisa='socketio'")) as analyzer,
    ):
        generator.write_str_with_opc(f"SOUR:FREQ {CARRIER};POW {LEVEL};:OUTP ON")
        analyzer.write_str(f"INIT:CONT OFF;:FREQ:STAR {START};STOP {STOP}")
        analyzer.write_str_with_opc("INIT")
        levels = analyzer.query_bin_or_ascii_float_list("FORM REAL,32;:TRAC? TRACE1")
        frequencies = analyzer.query_bin_or_ascii_float_list("FORM ASC;:TRAC:X? TRACE1")
        check(frequencies, levels, to_analyzer, to_generator)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure(addresses):
    fsw = pytest.importorskip("pymeasure.instruments.rohdeschwarz.fsseries").FSW
    psg = pytest.importorskip("pymeasure.instruments.agilent").Agilent8257D
    to_analyzer, to_generator = addresses("FSW-26", "N5181B")
    link = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n"}
    generator, analyzer = psg(to_generator, **link), fsw(to_analyzer, **link)
    with closing(generator.adapter), closing(analyzer.adapter):
        generator.frequency, generator.power = CARRIER, LEVEL
        generator.enable()
        assert generator.power == LEVEL
        analyzer.continuous_sweep_enabled = False
        analyzer.freq_center, analyzer.freq_span, analyzer.res_bandwidth = 462.5e6, STOP - START, 10e3
        analyzer.single_sweep()
        check(*analyzer.read_trace(), to_analyzer, to_generator)
