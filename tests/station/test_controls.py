"""Connections, positions, keying, the keyed time and soaks."""

import pytest

from bench.config import load_dut
from bench.errors import Inconclusive, InputError, Refused
from bench.station.keying import Keys
from tests.station.conftest import edited, eventually, live, transmitter


def requests(events, action):
    return [data["text"] for kind, data in events if kind == "operator" and data["action"] == action]


def test_connect_makes_exactly_the_paths_asked_for(rig):
    r = rig()
    station, generator, analyzer = r.station, r.station.signal_generator, r.station.spectrum_analyzer
    station.connect(None, "through")
    generator.configure(150e6, -20)
    generator.on()
    analyzer.configure(center=150e6, span=1e5)
    assert analyzer.sweep().y.max() == pytest.approx(-20 - station.path("through").loss(150e6), abs=1.5)
    station.connect(None, "through")
    assert generator.is_on()
    station.connect(r.dut("tx1"), "tx_meter")
    assert not generator.is_on()
    assert not any(station.instrument("lead_switch").read().values())
    with pytest.raises(InputError, match="cannot be live at once"):
        station.connect(r.dut("tx1"), "tx_meter", "tx_direct")


def test_the_operator_is_asked_once_and_with_the_generator_off(rig):
    r = rig("field1")
    bda, station = r.dut(), r.station
    station.connect(bda, "uplink_in", "uplink_out")
    station.signal_generator.configure(151.175e6, -40)
    station.signal_generator.on()
    station.connect(bda, "uplink_out", "uplink_in")
    assert live(r.sim) == {"signal_generator"}
    station.connect(bda, "uplink_in", "uplink_low_loss")
    assert not live(r.sim)
    _, second = requests(r.events, "connect")
    assert "Take apart: booster donor port -> 40 dB power pad A" in second
    assert "Keep: signal generator ->" in second


def test_a_plans_own_cable_move_turns_the_sources_off_too(rig):
    r = rig("field1")
    r.station.connect(r.dut(), "loop", "uplink_seed")
    r.station.step_attenuator.set_attenuation(40)
    r.station.signal_generator.configure(151.175e6, -40)
    r.station.signal_generator.on()
    r.station.operator.move("Turn the filter round.")
    assert not live(r.sim)
    assert r.station.step_attenuator.state == 90


def test_transmitters_take_the_positions_in_order_and_then_take_turns(rig):
    duts = [transmitter(name=f"t{number}", serial=f"SIM-{number}") for number in range(5)]
    r = rig(duts=duts, settings={f"t{number}.power_dbm": 45 + number for number in range(5)})
    for number in (1, 4, 0):
        r.station.connect(duts[number], "tx_meter")
        with r.station.keyed(duts[number]):
            assert r.sim.state()["keyed"] == [f"t{number}"]
            dbm = r.station.power_meter.read(462.75e6).m + r.station.path("tx_meter").loss(462.75e6)
        assert dbm == pytest.approx(45 + number, abs=0.4)
    assert len(requests(r.events, "mount")) == 2
    assert "in order: t0 (serial SIM-0), t1" in r.station.warnings()[0]


def test_an_exception_unkeys(rig):
    r = rig()
    r.station.connect(r.dut("tx1"), "tx_meter")
    with pytest.raises(ZeroDivisionError), r.station.keyed(r.dut("tx1")):
        _ = 1 / 0
    assert not live(r.sim)


def test_keying_by_hand(rig):
    tx = transmitter(key={"by": "operator"})
    r = rig(duts=[tx])
    r.station.connect(tx, "tx_meter")
    with r.station.keyed(tx):
        assert live(r.sim) == {"tx1"}
    assert not live(r.sim)
    r.station.control(tx, "key", True)
    r.station.end_step()
    assert not live(r.sim)


def test_keying_by_a_serial_line(station_on):
    tx = transmitter(key={"by": "serial", "port": "loop://", "line": "rts"})
    with station_on(duts=[tx]) as station:
        port = station._rack._ports["loop://"]  # whose RTS comes back as CTS
        station.connect(tx, "tx_meter")
        with station.keyed(tx):
            assert (port.cts, port.dsr) == (True, False)
        assert not port.cts
        station.control(tx, "key", True)
        station.end_step()
        assert not port.cts


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ({"by": "serial", "port": "no-such-port"}, "no-such-port: the serial port cannot be used"),
        ({"by": "relay", "name": "pt"}, "has no relay 'pt'.*ptt"),
    ],
)
def test_a_key_that_cannot_work_stops_the_start(station_on, key, message):
    with pytest.raises(InputError, match=message), station_on(duts=[transmitter(key=key)]):
        pass


def test_a_wait_ends_at_the_longest_keyed_time(rig):
    r = rig()
    tx, station = r.dut("tx1"), r.station
    station.connect(tx, "tx_meter")
    start = station.clock.now()
    station.instrument("relays").set("A", 1)
    with pytest.raises(Refused, match="longest keyed time, 60 s"):
        station.clock.sleep("1 h")
    assert not live(r.sim)
    assert station.clock.now() - start == pytest.approx(60, abs=0.2)
    station.end_step()
    station.begin_step()
    with station.keyed(tx):
        station.clock.sleep(59)
    station.clock.sleep(3600)


def test_the_watchdog_unkeys_a_run_that_is_stuck_and_spoils_its_step(rig):
    tx = transmitter(max_keyed=0.3)
    r = rig(duts=[tx])
    r.station.connect(tx, "tx_meter")
    with pytest.raises(Refused, match="longest keyed time"), r.station.keyed(tx):
        eventually(lambda: not live(r.sim))
    with pytest.raises(Refused):
        r.station.check()


def test_controls_are_asked_for_once_and_put_back(station_on):
    bda = load_dut("bda1")
    with station_on() as station:
        for state in (True, False, False):
            station.control(bda, "ac_power", state)
        station.control(bda, "reset")
        station.control(bda, "reset")
    words = [text.split()[0] for text in requests(station.events, "control")]
    assert words == ["Switch", "Reset", "Reset", "Restore"]


def test_one_soak_serves_every_transmitter_in_the_chamber(rig):
    duts = [transmitter(name="a"), transmitter(name="b", soak=2400.0)]
    station = rig(duts=duts).station
    start = station.clock.now()
    station.ambient()
    station.soak("-5 °C", duts[:1])
    assert station.clock.now() - start == pytest.approx(600 + 2400, abs=200)
    start = station.clock.now()
    station.end_step()
    station.soak(-5, duts[1:])
    assert station.clock.now() - start < 1
    station.chamber.set_temperature(-5)
    station.soak(-5, duts[1:])
    assert station.clock.now() - start > 2400
    station.ambient()
    assert station.chamber.temperature().m == pytest.approx(25, abs=1)


def test_a_chamber_that_an_earlier_run_left_cold_is_waited_for(station_on):
    with station_on() as station:
        station.soak(-30, [load_dut("tx1")])
    with station_on() as station:
        station.ambient()
        assert station.chamber.temperature().m == pytest.approx(25, abs=1)


def test_a_chamber_that_does_not_arrive_is_inconclusive(rig, monkeypatch):
    r = rig()
    monkeypatch.setattr(r.station.chamber, "_air", lambda: 25.0)
    with pytest.raises(Inconclusive, match=r"25\.0 °C after 4 h"):
        r.station.soak(-30, [r.dut("tx1")])


def test_without_a_chamber_the_operator_sets_one(lab, station_on):
    instruments = {role: entry for role, entry in lab.bench.instruments.items() if role != "chamber"}
    with station_on(lab.bench.model_copy(update={"instruments": instruments})) as station:
        station.soak(35, [load_dut("tx1")])
        station.soak(35, [load_dut("tx1")])
    assert ["35 ± 1 °C" in text for text in requests(station.events, "chamber")] == [True, False]


def test_a_switch_position_that_does_not_exist_stops_the_start(lab, station_on):
    bench = edited(lab.bench, "paths", "tx_meter", switches={"tx_switch.A": 5})
    with pytest.raises(InputError, match=r"paths\.tx_meter\.switches: tx_switch\.A cannot be set to 5"):
        station_on(bench).__enter__()


def test_forgetting_an_old_key_leaves_the_one_that_followed_it():
    keys = Keys(lambda: 0.0, lambda: None)
    keys.note(transmitter(), relay="relays.A")
    (old,) = keys.held()
    old.releasing = True
    keys.note(transmitter(), relay="relays.A")
    keys.forget(old)  # as the watchdog may, a moment late
    assert len(keys.held()) == 1


def test_a_run_ends_by_having_the_antennas_reconnected(rig):
    r = rig("field1")
    r.station.connect(r.dut(), "uplink_in", "uplink_out")
    r.station.close()
    assert requests(r.events, "confirm") == [
        "Take the test leads off bda1, and reconnect its donor and inside antennas."
    ]
