"""Link faults in the middle of work: the right answer or an error, and every retry reported."""

import signal
import threading

import numpy as np
import pytest

from instruments import open_instrument
from instruments.errors import Interrupted, LinkError, Refused, StateLost, WrongInstrument
from tests.instruments.scripted import Echoing, block

GENERATOR = "Agilent Technologies, N5181B, MY1, B.01"


def lit(desk, role, **options):
    generator = desk.open("signal_generator")
    generator.configure(462.75e6, -20)
    generator.on()
    return desk.open(role, **options)


def peak(desk, **options):
    analyzer = lit(desk, "spectrum_analyzer", **options)
    analyzer.set_input(10)
    analyzer.configure(center=462.75e6, span=1e5)
    return lambda: analyzer.sweep().peak()[1]


def count(desk, **options):
    analyzer = lit(desk, "spectrum_analyzer", **options)
    analyzer.configure(center=462.75e6, span=1e5)
    return lambda: analyzer.count().m


def power(desk, **options):
    meter = lit(desk, "power_meter", **options)
    meter.prepare()
    return lambda: meter.read(462.75e6).m


def volts(desk, **options):
    desk.connect_battery()
    load = desk.open("dc_load", **options)
    return lambda: load.voltage().m


def degrees(desk, **options):
    chamber = desk.open("chamber", **options)
    return lambda: chamber.temperature().m


READINGS = [
    ("spectrum_analyzer", "N9020B", peak, r"TRAC:DATA\?"),
    ("spectrum_analyzer", "SSA3021X", peak, r"TRAC:DATA\?"),
    ("spectrum_analyzer", "FSV-13", count, r"COUN:FREQ\?"),
    ("power_meter", "N1913A", power, "FETC"),
    ("power_meter", "NRP18S", power, "FETC"),
    ("dc_load", "SDL1020X", volts, "MEAS"),
    ("chamber", "F4T", degrees, "PVALUE"),
]


@pytest.mark.parametrize("kind", ["garbled", "digit", "short", "drop"])
@pytest.mark.parametrize(("role", "model", "reading", "query"), READINGS)
def test_a_spoilt_reply_never_becomes_a_value(desk, role, model, reading, query, kind):
    read = reading(desk.start(**{role: model}), timeout=0.5)
    true = read()
    for which in (0, 1):
        desk.sim.fault(role, kind, match=query, after=which)
        assert read() == pytest.approx(true, abs=0.6)
    assert len(desk.sim.links()[role]["faults"]) == 2
    if kind != "short":  # which may lose only digits that do not matter
        assert [event["role"] for event in desk.events] == [role, role]


@pytest.mark.parametrize("kind", ["late", "missing", "empty", "cut", "lost"])
def test_a_reply_that_does_not_come_is_asked_for_again(desk, kind):
    read = power(desk, timeout=0.5)
    desk.sim.fault("power_meter", kind, match="FETC")
    assert read() == pytest.approx(-30, abs=1)
    assert [(event["kind"], event["command"], event["attempt"]) for event in desk.events] == [
        ("retry", ":FETC1?", 1)
    ]


@pytest.mark.parametrize(("role", "model", "reading", "query"), READINGS[:2] + READINGS[3:5])
def test_a_lost_start_does_not_give_the_old_reading(desk, role, model, reading, query):
    read = reading(desk.start(**{role: model}), timeout=0.5)
    old = read()
    desk.panel("signal_generator").query("*OPC?", after=":POW -30")
    desk.sim.fault(role, "lost", match="INIT:IMM")
    assert read() == pytest.approx(old - 10, abs=0.6)


def test_a_lost_setting_is_sent_again(desk):
    generator = desk.open("signal_generator")
    desk.sim.fault("signal_generator", "lost", match="LFO:AMPL 0")
    generator.audio.configure(1e3, 0.25)
    assert generator.audio.level == 0.25
    assert [event["command"] for event in desk.events] == [":LFO:AMPL 0.25"]


def test_one_changed_byte_inside_a_block_is_caught(scripted):
    levels = np.full(1001, -40.0, "<f4")
    spoilt = levels.copy()
    spoilt[500] = -160.0
    replies = [block(spoilt.tobytes())]
    answers = {":TRAC:DATA? TRACE1": lambda _: replies.pop() if replies else block(levels.tobytes())}
    server = scripted(Echoing("Keysight Technologies,N9020B,MY1,A.1", **answers))
    analyzer = open_instrument("analyzer", "analyzer", server.address)
    analyzer.configure(center=1e8, span=1e6)
    assert np.array_equal(analyzer.sweep().y, levels)


def test_retries_are_bounded_and_the_error_says_where(desk):
    generator = desk.open("signal_generator")
    generator.prepare()
    desk.sim.fault("signal_generator", "dead", match="FREQ:CW 1")
    with pytest.raises(LinkError) as error:
        generator.configure(1e8, -30)
    assert (error.value.role, error.value.address) == ("signal_generator", generator.address)
    assert error.value.command == ":FREQ:CW 100000000"
    assert [event["attempt"] for event in desk.events] == [1, 2, 3]

    with pytest.raises(LinkError):
        generator.off()
    assert len(desk.events) == 3, "once given up, an instrument is tried once per operation"
    desk.sim.mend()
    generator.configure(1e8, -30)
    assert generator.state.frequency == 1e8


@pytest.mark.parametrize("kind", ["digit", "missing"])
def test_a_fault_while_opening_is_retried(desk, kind):
    desk.sim.fault("chamber", kind, match="IDN")
    assert desk.open("chamber", timeout=1.5).identity.model == "F4T"
    assert len(desk.events) == 1


def test_a_garbled_error_register_is_not_a_refusal(desk):
    generator = desk.start(signal_generator="SSG3032X").open("signal_generator")
    desk.sim.fault("signal_generator", "digit", match="ESR", count=1)
    generator.configure(1e8, -30)
    assert generator.state.frequency == 1e8


@pytest.mark.parametrize("model", ["DL3031A", "SDL1020X"])
def test_a_load_draws_on_through_an_outage(desk, model):
    desk.start(dc_load=model).connect_battery()
    load = desk.open("dc_load")
    load.set_cutoff(1)
    load.set_current(2)
    load.on()
    desk.sim.fault("dc_load", "outage", bench_seconds=300)
    with pytest.raises(LinkError):
        load.current()
    desk.sleep(300)
    assert load.current().m == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("model", ["N5181B", "SMB100A", "SSG3032X", "DSG830"])
def test_a_restarted_generator_gets_its_settings_back_but_stays_off(desk, model):
    generator = desk.start(signal_generator=model).open("signal_generator")
    generator.configure(462.75e6, -20, pulse=(1.0, 0.5))
    generator.configure(462.75e6, -20, fm=(3e3, 1e3), pulse=(2e-3, 1e-3))
    generator.on()
    before = generator.settings
    desk.sim.fault("signal_generator", "power_cycle")
    with pytest.raises(StateLost, match="left off"):
        generator.is_on()
    assert desk.sim.state()["on"] == []
    assert before | {"output": False} == {name: generator._refresh(name) for name in before}


@pytest.mark.parametrize("model", ["N9020B", "FSV-13", "SSA3021X", "DSA815"])
def test_a_restarted_analyzer_is_set_up_again(desk, model):
    read = peak(desk.start(spectrum_analyzer=model))
    true = read()
    desk.sim.fault("spectrum_analyzer", "power_cycle", match="TRAC:DATA")
    assert read() == pytest.approx(true, abs=0.6)


def test_an_armed_sweep_outlives_a_dropped_link_but_not_a_restart(desk):
    analyzer = lit(desk, "spectrum_analyzer")
    analyzer.configure(center=462.75e6, span=0, rbw=1e5, sweep_time=2)
    analyzer.arm()
    desk.sim.fault("spectrum_analyzer", "drop")
    assert analyzer.collect().mean_power() == pytest.approx(-30, abs=1.5)
    analyzer.arm()
    desk.sim.fault("spectrum_analyzer", "power_cycle")
    with pytest.raises(StateLost):
        analyzer.collect()


def test_a_restarted_relay_is_not_closed_again(desk):
    relays = desk.open("switch")
    relays.set("A", 1)
    desk.sim.fault("switch", "power_cycle")
    with pytest.raises(StateLost, match="section A moved"):
        relays.set("B", 1)
    assert relays.state["A"] == desk.device("switch")["A"] == 0


def test_a_restarted_attenuator_is_put_back_through_the_interlock(desk):
    attenuator = desk.open("step_attenuator")
    attenuator.set_attenuation(20)
    seen = []
    attenuator.interlock = lambda _, intended: seen.append(intended)
    desk.sim.fault("step_attenuator", "power_cycle")
    attenuator.set_attenuation(30)
    assert seen[-1] == desk.device("step_attenuator")["attenuation"] == 30


def test_another_instrument_at_the_same_address_is_not_driven(scripted):
    script = Echoing(GENERATOR)
    server = scripted(script)
    generator = open_instrument("generator", "generator", server.address)
    generator.configure(1e8, -30)
    script.answers |= {"*IDN?": GENERATOR.replace("MY1", "MY2"), ":POW:LEV?": "~"}
    with pytest.raises(WrongInstrument, match=r"serial MY2.*in place of"):
        generator.on()
    assert ":OUTP:STAT ON" not in server.heard


@pytest.mark.parametrize("kind", ["drop", "garbled", "digit", "lost"])
def test_making_safe_gets_through_a_fault(desk, kind):
    generator = desk.open("signal_generator")
    generator.on()
    desk.sim.fault("signal_generator", kind, match="OUTP")
    generator.make_safe()
    assert desk.sim.state()["on"] == []


def test_making_safe_gives_a_silent_instrument_two_short_time_outs(scripted):
    script = Echoing(GENERATOR)
    server = scripted(script)
    generator = open_instrument("generator", "generator", server.address, timeout=600)
    server.handler = lambda *_: None
    with pytest.raises(LinkError, match=r"no reply within 0\.2 s"):
        generator.make_safe(timeout=0.2)
    assert len(server.connections) <= 2


def test_an_output_that_stays_on_is_reported(scripted):
    generator = open_instrument(
        "g", "generator", scripted(Echoing(GENERATOR, **{":OUTP:STAT?": "1"})).address
    )
    with pytest.raises(Refused, match="make the instrument safe by hand"):
        generator.make_safe()


@pytest.mark.parametrize("caller", ["thread", "signal handler"])
def test_making_safe_cuts_into_an_exchange_which_is_not_retried(scripted, caller):
    script = Echoing(GENERATOR)
    server = scripted(script)
    generator = open_instrument("generator", "generator", server.address, timeout=600)
    generator.configure(1e8, -30)
    helper = threading.Thread(target=generator.make_safe)

    def hang(connection):
        del script.answers["*OPC?"]
        helper.start() if caller == "thread" else signal.raise_signal(signal.SIGINT)

    script.answers["*OPC?"] = hang
    usual = signal.signal(signal.SIGINT, lambda *_: generator.make_safe())
    try:
        with pytest.raises(Interrupted):
            generator.on()
    finally:
        signal.signal(signal.SIGINT, usual)
    if caller == "thread":
        helper.join()
    assert server.heard.count(":OUTP:STAT ON") == 1
    assert script.values[":OUTP:STAT"] == "OFF"
    assert not generator.state.on


def test_a_second_signal_while_making_safe_leaves_no_connection_behind(scripted):
    script = Echoing(GENERATOR)
    server = scripted(script)
    generator = open_instrument("generator", "generator", server.address)
    generator.on()

    def hang(connection):
        del script.answers[":OUTP:STAT?"]
        signal.raise_signal(signal.SIGINT)

    script.answers[":OUTP:STAT?"] = hang
    usual = signal.signal(signal.SIGINT, lambda *_: generator.make_safe(600))
    try:
        generator.make_safe(600)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert not generator.is_on()
    generator.close()
    for connection in server.connections:
        connection.settimeout(30)
        assert connection.recv(1) == b""


def test_a_load_that_takes_one_client_is_made_safe_during_an_exchange(desk):
    desk.start(dc_load="SDL1020X").connect_battery()
    waiting = threading.Event()
    load = desk.open("dc_load", timeout=600)
    load.set_cutoff(1)
    load.on()
    desk.sim.fault("dc_load", "missing", match="MEAS")

    def measure():
        with pytest.raises(Interrupted):
            load.voltage()
        waiting.set()

    threading.Thread(target=measure, daemon=True).start()
    while not desk.sim.links()["dc_load"]["faults"]:
        waiting.wait(0.005)
    load.make_safe()
    assert waiting.wait(30)
    assert desk.sim.state()["on"] == []


def test_an_identity_that_is_cut_on_reconnecting_is_asked_for_again(scripted):
    script = Echoing(GENERATOR)
    generator = open_instrument("generator", "generator", scripted(script).address, sleep=lambda _: None)
    generator.configure(1e8, -30)
    identities, levels = iter([GENERATOR[:12]] * 2), iter(["~"])
    script.answers["*IDN?"] = lambda _: next(identities, GENERATOR)
    script.answers[":POW:LEV?"] = lambda _: next(levels, script.values[":POW:LEV"])
    generator.set_level(-40)
    assert (next(identities, None), float(script.values[":POW:LEV"])) == (None, -40)
