"""Each refusal is made through the drivers, as a user's own plan would; the rig then asserts no damage."""

import random

import pytest

from bench.config import load_bench, load_dut
from bench.errors import InputError, Refused
from bench.launch import Simulation
from tests.station.conftest import edited, transmitter


def test_a_generator_cannot_overdrive_a_booster(rig):
    r = rig()
    station, generator = r.station, r.station.signal_generator
    station.connect(r.dut("bda1"), "uplink_in", "uplink_out")
    generator.configure("151.175 MHz", "15 dBm")
    generator.on()  # 46 dB of lead and pad are in the way
    weak = r.dut("bda1").model_copy(
        update={"uplink": r.dut("bda1").uplink.model_copy(update={"max_input": -40})}
    )
    r = rig(duts=[weak])
    generator = r.station.signal_generator
    r.station.connect(weak, "uplink_in", "uplink_out")
    generator.configure("151.175 MHz", "15 dBm")
    with pytest.raises(
        Refused, match=r"server port could get -30\.\d dBm from signal_generator .* rated -40"
    ):
        generator.on()
    generator.set_level("-20 dBm")
    generator.on()
    with pytest.raises(Refused):
        generator.set_level("15 dBm")
    assert generator.state.level == -20
    assert any(kind == "refused" for kind, _ in r.events)


@pytest.mark.parametrize(
    ("table", "name", "change", "victim"),
    [
        ("paths", "tx_meter", {"through": ("power_pad",)}, "power meter could get"),
        ("paths", "tx_meter", {"through": ("tx_meter_pad", "power_pad")}, "tx_meter_pad in path tx_meter"),
        ("paths", "tx_meter", {"through": (), "end": "signal_generator"}, "signal generator could get"),
        ("parts", "power_pad", {"table": ((1e9, 30.0), (2e9, 30.0))}, "could get"),
        ("instruments", "power_meter", {"max_input": -10.0}, "rated -10.0 dBm"),
    ],
)
def test_a_transmitter_is_not_keyed_into_what_it_would_burn(lab, station_on, table, name, change, victim):
    tx = transmitter(rated_power=53.0)
    with station_on(edited(lab.bench, table, name, **change), [tx]) as station:
        station.connect(tx, "tx_meter")
        with pytest.raises(Refused, match=victim), station.keyed(tx):
            pass
        with pytest.raises(Refused, match=victim):
            station.instrument("relays").set("A", 1)
        assert not lab.state()["keyed"]


def test_a_transmitter_is_not_keyed_into_nothing(rig):
    r = rig()
    with pytest.raises(Refused, match="no path is connected"), r.station.keyed(r.dut("tx1")):
        pass
    r.station.connect(r.dut("tx1"), "tx_meter")
    with pytest.raises(Refused, match="no DUT in this run"):
        r.station.instrument("relays").set("B", 1)


def test_harmonics_count_where_a_filter_stops_the_carrier(rig):
    r = rig()
    r.station.connect(r.dut("tx1"), "tx_harmonics")
    with r.station.keyed(r.dut("tx1")):
        assert -5 < r.station.worst_level("spectrum_analyzer") < 0


def test_a_measured_level_replaces_the_worst_case(rig):
    r = rig()
    tx, station = r.dut("tx1"), r.station
    station.connect(tx, "tx_direct")
    with station.keyed(tx):
        with pytest.raises(Refused, match="preamplifier on"):
            station.spectrum_analyzer.set_input(0, preamp=True)
        worst = station.worst_level("spectrum_analyzer")
        station.trust_level(tx, "tx", "45 dBm")
        assert station.worst_level("spectrum_analyzer") == pytest.approx(worst - 7)
    with pytest.raises(InputError, match="not a measured value"):
        station.trust_gain(r.dut("bda1"), "uplink", float("-inf"))


def test_nothing_is_switched_under_transmitter_power(rig):
    r = rig()
    tx, station = r.dut("tx1"), r.station
    station.connect(tx, "tx_meter")
    with station.keyed(tx):
        station.connect(tx, "tx_meter")
        for change in (
            lambda: station.connect(tx, "tx_direct"),
            lambda: station.instrument("tx_switch").set("A", 0),
            lambda: station.instrument("selector").set("A", 2),
            lambda: station.operator.move("Swap the cable."),
        ):
            with pytest.raises(Refused, match="while tx1 is keyed"):
                change()
        assert r.sim.state()["keyed"] == ["tx1"]


@pytest.mark.parametrize("bench", ["lab1", "field1"])
def test_a_booster_gives_its_full_output_until_its_gain_is_known(rig, bench):
    r = rig(bench)
    bda, station, analyzer = r.dut("bda1"), r.station, r.station.spectrum_analyzer
    analyzer.set_input(0, preamp=True)
    with pytest.raises(Refused, match="full uplink output of bda1"):
        station.connect(bda, "uplink_in", "uplink_low_loss")
    station.trust_gain(bda, "uplink", 0.0)  # a shut squelch reads like this, and must not be believed
    station.connect(bda, "uplink_in", "uplink_low_loss")
    station.signal_generator.configure("151.175 MHz", "-10 dBm")
    with pytest.raises(Refused, match="spectrum analyzer could get"):
        station.signal_generator.on()


def test_a_loop_brings_back_the_full_output(rig):
    r = rig()
    bda, station = r.dut("bda1"), r.station
    station.trust_gain(bda, "uplink", 80)
    station.connect(bda, "loop", "uplink_tap")
    quiet = station.worst_level("spectrum_analyzer")
    station.step_attenuator.set_attenuation(10)
    assert quiet < -60 < -20 < station.worst_level("spectrum_analyzer")
    station.end_step()
    assert station.worst_level("spectrum_analyzer") == quiet


def test_unknown_cables_are_taken_at_their_worst(lab, station_on):
    bench = edited(lab.bench, "paths", "isolation_in", through=(), end="donor")
    with station_on(bench) as station:
        station.signal_generator.configure("150 MHz", "0 dBm")
        with pytest.raises(Refused, match="if path isolation_in is in place"):
            station.signal_generator.on()
        station.connect(None, "through")
        station.signal_generator.on()


def test_supply_and_load_are_held_to_the_duts_ratings(rig):
    station = rig().station
    supply, load = station.dc_supply, station.dc_load
    supply.set_voltage(20, channel=2)
    with pytest.raises(Refused, match=r"feeds tx1, so it may give at most 16\.56 V"):
        supply.on(channel=2)
    supply.set_voltage(13.8 * 1.15, channel=2)
    supply.on(channel=2)
    load.set_cutoff(5)
    with pytest.raises(Refused, match="ruin the battery"):
        load.on()
    load.set_cutoff(21)
    load.set_current(30)
    with pytest.raises(Refused, match="over its rating"):
        load.on()


def test_random_direct_use_damages_nothing(lab, station_on):
    """On a bench with pads left out, so that most combinations would."""
    bench = edited(lab.bench, "paths", "uplink_in", through=())
    bench = edited(bench, "paths", "tx_direct", through=("power_pad",))
    bench = edited(bench, "paths", "uplink_low_loss", through=())
    duts, chance, refusals = [load_dut("tx1"), load_dut("bda1")], random.Random(1), 0
    unserved = load_bench("lab1").model_copy(update={"paths": bench.paths})
    with Simulation(unserved, duts) as sim, station_on(sim.bench, duts) as station:
        generator, analyzer = station.signal_generator, station.spectrum_analyzer
        routes = [
            (duts[0], "tx_direct"),
            (duts[1], "uplink_in", "uplink_low_loss"),
            (duts[1], "loop", "uplink_tap"),
        ]
        actions = [
            lambda: station.connect(*chance.choice(routes)),
            lambda: generator.configure(151.175e6, chance.uniform(-70, 18)),
            generator.on,
            lambda: analyzer.set_input(chance.choice([0, 6, 30]), preamp=chance.random() < 0.3),
            lambda: station.instrument("relays").set("A", chance.randrange(2)),
            lambda: station.instrument("donor_switch").set(chance.choice("AB"), chance.randrange(5)),
            lambda: station.step_attenuator.set_attenuation(chance.choice([0, 90])),
        ]
        for _ in range(400):
            try:
                chance.choice(actions)()
            except Refused:
                refusals += 1
        assert not sim.damage()
    assert 40 < refusals < 300


@pytest.mark.parametrize(("measured", "assumed"), [(45, 53), (55, 56)])
def test_a_supply_change_voids_a_measured_power_unless_that_was_the_worse(rig, measured, assumed):
    r = rig()
    tx, station = r.dut("tx1"), r.station
    station.connect(tx, "tx_meter")
    station.trust_level(tx, "tx", measured)
    station.dc_supply.set_voltage(15, channel=2)
    with station.keyed(tx):
        at_the_port = station.worst_level("power_meter") + station.path("tx_meter").loss(tx.frequency)
    assert at_the_port == pytest.approx(assumed, abs=0.5)


def test_the_chamber_does_not_cook_a_transmitter(rig):
    r = rig()
    for celsius in (86, -41):
        with pytest.raises(Refused, match=f"{celsius} °C could damage tx1"):
            r.station.chamber.set_temperature(celsius)
    assert r.sim.state()["set_point"] == 25
