"""Supplies, loads, the chamber and the Mini-Circuits boxes, as they read on the wire."""

import pytest

from tests.sim.desk import Desk


def on_the_load(model):
    desk = Desk(dc_load=model)
    desk.world.operator.ask({"action": "battery", "dut": "bda1", "to": "load"})
    return desk, desk.dc_load


def one_by_one(load, *commands):
    return [load(command, "*OPC?") for command in commands]


def test_e36300_channels():
    supply = Desk().dc_supply
    supply("VOLT 13.8, (@2,3)", "OUTP 1,(@2)")
    assert supply("OUTP? (@1:3);:VOLT? (@3);:VOLT? MAX,(@1)") == "0,1,0;+1.38000000E+01;+6.18000000E+00"
    assert supply.number("INST:NSEL 2", "MEAS:VOLT?") == pytest.approx(13.8, abs=0.03)
    assert [supply.error(bad) for bad in ("VOLT 13.8,(@1)", "OUTP 1,(@4)", "OUTP CH1,ON")] == [
        -222,
        -222,
        -108,
    ]
    assert supply("VOLT:PROT 12;PROT:TRIP?;:OUTP?") == "1;0"


def test_dp800_channels():
    supply = Desk(dc_supply="DP832").dc_supply
    assert supply("APPL CH2,5,1", "SOUR1:VOLT 13.8", "OUTP CH1,ON", "OUTP? CH1;:OUTP? CH2") == "ON;OFF"
    assert supply("VOLT?;:SOUR1:VOLT?;:OUTP:MODE? CH1") == "5.000;13.800;CV"
    assert supply.number(":INSTrument:NSELect 1; :MEASure:VOLTage:DC?") == pytest.approx(13.8, abs=0.05)
    assert supply("OUTP:OVP:VAL CH1,12", "OUTP:OVP CH1,ON", "OUTP:OVP:QUES? CH1;:OUTP? CH1") == "YES;OFF"


def test_a_dl3000_sinks_late_and_within_its_low_range():
    desk, load = on_the_load("DL3031A")
    assert load("FUNC CURR;CURR 9;CURR?;FUNC?") == "6.000000;CC"
    assert load.number("INP ON", "MEAS:CURR?") == 0
    desk.clock.advance(1)
    assert load.number("MEAS:CURR?") == pytest.approx(6, abs=0.02)


def test_a_dl3000_does_nothing_after_a_reset_until_it_is_put_in_fixed_mode():
    desk, load = on_the_load("DL3031A")
    load("*RST", "CURR 2", "INP ON")
    desk.clock.advance(1)
    assert load.number("MEAS:CURR?") == 0
    assert load.number("FUNC:MODE FIX", "MEAS:CURR?") == pytest.approx(2, abs=0.02)


def test_a_dl3000_stops_in_battery_mode_and_stays_in_it():
    desk, load = on_the_load("DL3031A")
    stop = load.number("MEAS:VOLT?") * 0.9
    load("FUNC:MODE BATT", f"BATT:LEV 5;VST {stop};VEN ON", "INP ON")
    desk.clock.advance(3600)
    assert load.number("MEAS:CAP?") == pytest.approx(5000, rel=0.01)
    desk.clock.advance(100 * 3600)
    assert load("INP?") == "0"
    assert load("FUNC:MODE FIX", "*RST", "FUNC:MODE?") == "BATT"
    load.instrument.power_cycle()
    assert load("FUNC:MODE?") == "FIX"


def test_an_sdl_garbles_bursts_and_runs_replies_together():
    _, load = on_the_load("SDL1020X")
    assert load("CURR 1", "CURR 2", "CURR?;FUNC?") == "1.000CURRENT"
    assert load.raw("SYST:ERR?") == b"-113,Undefined header,CURR 2\n\n"
    one_by_one(load, "CURR 99", "INP ON")
    assert [load(query) for query in ("CURR?", "INP?", "SYST:ERR?")] == ["30.000", "1", "+0, No error"]
    one_by_one(load, "FUNC POW")
    assert load("INP?") == "0"


def test_an_sdl_hides_battery_mode_and_comes_with_its_latch_on():
    _, load = on_the_load("SDL1020X")
    assert load.device.von_latch
    one_by_one(load, "VOLT:LATC OFF", "VOLT:LEV:ON 21", "BATT:FUNC")
    assert (load.device.von_latch, load.device.von, load("FUNC?"), load("BATT:FUNC?")) == (
        False,
        21,
        "CURRENT",
        "1",
    )


def test_the_f4t_speaks_fahrenheit_and_full_words():
    chamber = Desk().chamber
    assert chamber("*IDN?").startswith('"Watlow Electric","F4T",SIM')
    assert chamber(":SOURCE:CLOOP1:SPOINT 50") is None
    assert chamber.device.set_point == pytest.approx(10)
    assert chamber.number(":UNIT:TEMPERATURE C", ":SOURCE:CLOOP1:SPOINT?") == 10
    for unknown in (":SOUR:CLO1:SPO?", "*RST", "*OPC?", "SYST:ERR?", ":SOURCE:CLOOP1:RACTION?"):
        assert chamber(unknown).startswith("Inbound SCPI ERROR:")


def test_the_f4t_set_point_lags_during_a_ramp():
    desk, loop = Desk(), ":SOURCE:CLOOP1"
    desk.chamber(
        ":UNIT:TEMPERATURE C", f"{loop}:RACTION SETPOINT;RSCALE MINUTES;RRATE 1", f"{loop}:SPOINT 60"
    )
    desk.clock.advance(600)
    assert desk.chamber.number(f"{loop}:SPOINT?") == pytest.approx(35, abs=0.1)
    assert desk.chamber.number(f"{loop}:PVALUE?") == pytest.approx(35, abs=1)


def test_switch_boxes_answer_every_line():
    desk = Desk()
    assert desk.relays.raw("MN?\r") == b"MN=RC-8SPDT-A18\r\n"
    assert [desk.relays(line) for line in ("SETA=1", "SETC=1", "SETB=2", "SWPORT?")] == ["1", "1", "0", "5"]
    assert desk.relays("*IDN?").startswith("-99")
    assert [desk.selector(line) for line in ("SETP=130", "SETP=3", "SWPORT?")] == ["1", "0", "130"]
    assert desk.selector.device.positions == {"A": 2, "B": 4}


def test_the_step_attenuator():
    attenuator = Desk().step_attenuator
    lines = (":SETATT=10.3", ":ATT?", "CHAN:1:SETATT:95", "ATT?", "SETATT=-1")
    assert [attenuator(line) for line in lines] == ["1", "10.25", "2", "90.00", "0"]
