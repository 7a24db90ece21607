"""Generators and power meters, as they read on the wire."""

import struct

import pytest

from tests.sim.desk import Desk

FM = {
    "N5181B": "FM:SOUR FUNCTION1;:FM:INT:FUNC:FREQ 700;:FM 3e3;:FM:STAT ON",
    "N5181A": "FM:SOUR INT;:FM:INT:FREQ 700;:FM 3e3;:FM:STAT ON",
    "SMB100A": "FM:SOUR INT;:LFO:FREQ 700;:FM 3e3;:FM:STAT ON",
    "SSG3032X": "FM:SOUR INT;FREQ 700;DEV 3e3;STAT ON;:MOD ON",
    "DSG830": "FMPM:TYPE FM;:FM:SOUR INT;FREQ 700;DEV 3e3;STAT ON;:MOD:STAT ON",
}


@pytest.mark.parametrize(
    ("model", "level", "replies"),
    [
        ("N5181B", "POW", "+7.6900625000000E+008;-2.00000000E+001;1"),
        ("SMB100A", "SOUR1:POW:LEV:IMM:AMPL", "769006250;-20;1"),
        ("SSG3032X", "POW", "769006250;-20;1"),
        ("DSG830", "LEV", "769.006 250 00MHz;-20.00;1"),
    ],
)
def test_the_carrier(model, level, replies):
    generator = Desk(signal_generator=model).signal_generator
    generator(":FREQ 769.00625 MHz;", f":{level} -20.004 dBm;", ":OUTPUT ON;")
    assert generator(f":FREQ?;:{level}?;:OUTP?") == replies
    assert (generator.device.frequency, generator.device.level, generator.device.output) == (
        769006250,
        -20,
        True,
    )
    assert generator("*RST", "OUTP?") == "0"
    assert not generator.device.output


@pytest.mark.parametrize("model", FM)
def test_fm(model):
    generator = Desk(signal_generator=model).signal_generator
    assert generator.number("*CLS", FM[model], "*ESR?") == 0
    device = generator.device
    assert (device.fm, device.modulation, device.fm_rate, device.fm_deviation) == (True, True, 700, 3e3)


def test_pulses_need_their_option():
    generator = Desk(lacks=["UNW"]).signal_generator
    assert "UNW" not in generator("*OPT?")
    assert generator.error("PULM:STAT ON") == -241


def test_a_modulator_with_no_pulses_passes_no_rf():
    generator = Desk().signal_generator
    generator("OUTP ON", "PULM:SOUR EXT;STAT ON")
    assert not generator.device.output


def test_keysight_audio_monitors_the_fm_tone_unless_told_otherwise():
    generator = Desk().signal_generator
    generator("LFO:FUNC:FREQ 1kHz;:LFO:AMPL 0.5VP;STAT ON")
    assert generator.device.lf_frequency == 400
    generator("LFO:SOUR FUNC1")
    assert (generator.device.lf_frequency, generator.device.lf_amplitude) == (1000, 0.5)


def test_the_smb_hides_its_limit_and_keeps_it_over_a_reset():
    generator = Desk(signal_generator="SMB100A").signal_generator
    assert generator("POW:LIM -10", "*RST", "POW 5", "POW?") == "5"
    assert generator.device.level_limit == -10


def test_the_smb_master_switch_recalls_what_it_turned_off():
    generator = Desk(signal_generator="SMB100A").signal_generator
    assert generator("MOD:STAT ON;STAT?") == "0"
    assert generator("FM:STAT ON;:MOD OFF;:FM:STAT?;:MOD ON;:FM:STAT?") == "0;1"


def test_the_smb_can_come_up_with_rf_on_and_reports_a_missing_reference():
    generator = Desk({"bench.reference": "internal"}, signal_generator="SMB100A").signal_generator
    assert generator.error("ROSC:SOUR EXT") == 50
    for at_power_on, expected in (("UNCH", True), ("OFF", False)):
        generator(f"OUTP:PON {at_power_on}", "OUTP ON")
        generator.instrument.power_cycle()
        assert generator.device.output is expected


def test_siglent_and_rigol_clamp_and_have_no_error_queue():
    siglent = Desk(signal_generator="SSG3032X").signal_generator
    assert siglent("*CLS", "FREQ 500kHz;POW 19;POW?;*ESR?;:PULM:SOUR?") == "15;0;INTernal"
    assert siglent("SYST:ERR?") is siglent("OUTP:MOD?") is None
    rigol = Desk(signal_generator="DSG815").signal_generator
    assert rigol("LEV 30;LEV?;:PULM:PER 2ms;PER?") == "20.00;2.00000ms"
    assert rigol("SYST:ERR?") is rigol("POW?") is None


def test_a_keysight_meter_reads_only_when_it_has_measured():
    desk = Desk()
    desk.carrier()
    meter = desk.power_meter
    assert meter.error("READ?") == -213
    assert meter.error("*RST", "FETC?") == -230
    assert meter.number("FREQ 151.175MHz", "READ?") == pytest.approx(-20, abs=1)
    assert meter.error("AVER:COUN 16", "FETC?") == -230
    assert meter("AVER:COUN:AUTO?;*OPC?") == "0;+1"
    assert meter.error("TRIG:SOUR BUS", "READ?") == -214
    meter("INIT", "*TRG", "CORR:GAIN2 30", "UNIT:POW W", "FORM REAL")
    assert struct.unpack(">dx", meter.raw("FETC?"))[0] == pytest.approx(0.01, rel=0.25)
    assert meter("CAL:ZERO:AUTO ONCE", "SYST:ERR?") == '-231,"Data questionable;ZERO ERROR"'


def test_an_nrp_reads_watts():
    desk = Desk(power_meter="NRP18SN")
    desk.carrier()
    assert desk.power_meter.number('SENS:FUNC "POWer:AVG"', "INIT", "FETCH?") == pytest.approx(1e-5, rel=0.25)
    assert desk.power_meter.error("READ?") == -113


@pytest.mark.parametrize(("model", "plausible", "error"), [("N1913A", True, -231), ("NRP18SN", False, 0)])
def test_an_overloaded_meter(model, plausible, error):
    desk = Desk(power_meter=model)
    desk.carrier(level=19)
    desk.power_meter.device.max_level = 10
    assert (desk.power_meter.number("*RST", "INIT", "FETC?") < 9.9e37) == plausible
    assert desk.power_meter.error() == error
