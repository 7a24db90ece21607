"""Keys, hidden errors, paths, damage and the operator."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from bench.config import load_bench, load_dut
from bench.sim.world import SettingError, World
from bench.sim.world.chance import Chance, SmoothError
from bench.sim.world.keys import KEYS
from tests.sim.world.benches import BDA, TX, UPLINK, connect, control, generate, level, make, sweep, tune

F = 500e6


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("tx.power_db", "50", "did you mean 'tx.power_dbm'"),
        ("tx9.power_dbm", "50", "starts with one of .* tx1."),
        ("tx1.delay_us", "5", "no key 'tx1.delay_us'"),
        ("tx.power_dbm", "50 W", "plain number"),
        ("tx.power_dbm", "nan", "plain number"),
        ("tx.harmonic_dbc", "80", "from -300 to 0"),
        ("bda.squelch", "maybe", "true or false"),
        ("bench.open_port", "rx", "one of tx, donor, server, loop"),
    ],
)
def test_a_bad_key_or_value_is_named(key, value, message):
    with pytest.raises(SettingError, match=message):
        make({key: value})


def test_a_duts_name_sets_it_alone_and_wins():
    settings = {"tx.2.power_dbm": "44", "tx.power_dbm": "47", "bda1.battery.health": "0.5"}
    truth = make(settings, duts=[TX, TX | {"name": "tx.2"}, BDA]).truth()
    assert (truth["tx1"]["tx.power"], truth["tx.2"]["tx.power"]) == approx((47, 44))
    assert truth["bda1"]["health"] == 0.5


def test_the_manual_lists_every_key():
    manual = (Path(__file__).parents[3] / "docs/simulator.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"`((?:tx|bda|battery|bench)\.\w+)`", manual))
    assert {f"{group}.{name}" for group, names in KEYS.items() for name in names} <= listed


@pytest.mark.parametrize(
    "key", [f"{g}.{n}" for g, keys in KEYS.items() for n, k in keys.items() if hasattr(k, "low")]
)
def test_the_ends_of_every_keys_range_give_finite_traces(key):
    group, name = key.split(".")
    for value in (KEYS[group][name].low, KEYS[group][name].high):
        world = make({key: value})
        paths = [
            "tx pad60 spectrum_analyzer",
            "signal_generator pad40 server",
            "donor pad60 spectrum_analyzer",
        ]
        connect(world, *paths, "donor pad40 step server")
        world.devices["relays"].set("A", 1)
        generate(world, UPLINK, -20, lf_amplitude=1.0, lf_output=True)
        assert np.isfinite(sweep(world, start=1e6, stop=1e9, rbw=1e6, points=101)[1]).all()
        json.dumps(world.truth(), allow_nan=False)


@pytest.mark.parametrize("name", ["lab1", "lab2", "field1", "field2"])
def test_a_built_in_bench_starts_safe(name):
    bench = load_bench(name)
    duts = [load_dut(dut).model_dump(mode="json", by_alias=True) for dut in (*bench.duts, "bda800")]
    world = World({"bench": bench.model_dump(mode="json", by_alias=True), "duts": duts})
    state = json.loads(json.dumps(world.state(), allow_nan=False))
    assert (state["on"], state["keyed"], world.damage) == ([], [], [])


def test_the_same_seed_gives_the_same_noise():
    traces = [sweep(make(seed=seed, exact=False), center=F, span=1e6)[1] for seed in (5, 5, 6)]
    assert np.array_equal(traces[0], traces[1])
    assert not np.array_equal(traces[0], traces[2])


def test_a_smooth_error_is_uniform_smooth_and_independent_an_octave_away():
    frequencies = np.array([F, F * 1.001, 2 * F])
    errors = np.array([SmoothError(Chance(seed), "x", 0.4).at_frequency(frequencies) for seed in range(800)])
    assert np.abs(errors).max() <= 0.4
    assert errors.std(axis=0) == approx(0.4 / 3**0.5, rel=0.06)
    assert np.abs(errors[:, 0] - errors[:, 1]).max() < 0.01
    assert abs(np.corrcoef(errors[:, 0], errors[:, 2])[0, 1]) < 0.1


def losses(part, seeds, **kwargs):
    found = []
    for seed in range(seeds):
        world = make(seed=seed, duts=[], **kwargs)
        connect(world, f"signal_generator {part} power_meter")
        generate(world, F, 0)
        found.append(-10 * np.log10(world.network.arriving("power_meter").carriers[0].power))
    return np.array(found)


def test_a_parts_error_is_normal_and_cut_at_its_uncertainty():
    errors = losses("doubtful", 200) - 10
    assert errors.std() == approx(0.19, abs=0.03)
    assert np.abs(errors).max() <= 0.4001


def test_mismatch_stays_within_its_limits():
    errors = losses("mismatched", 200)
    each = 8.686 * 0.2 * np.array([0.2, 0.13 / 2.13])
    assert errors.std() == approx(np.hypot(*each) / 2**0.5, rel=0.12)
    assert np.abs(errors).max() < each.sum() * 1.03


def test_loss_depends_on_frequency_and_on_the_step_attenuator():
    world = make()
    connect(world, "spectrum_analyzer sloping step signal_generator")
    tune(world, "step_attenuator", attenuation=12.0)
    generate(world, F, -10)
    assert level(world, F) == approx(-10 - 5 - 12, abs=0.02)


def test_the_meter_reads_watts_and_will_not_zero_under_power():
    world = make({"tx.power_dbm": "50"})
    meter = tune(world, "power_meter", frequency=462.75e6)
    assert meter.zero()
    assert abs(meter.measure()) < 1e-9
    world.devices["selector"].set("B", 1)
    world.devices["relays"].set("A", 1)
    assert meter.measure() == approx(0.01, rel=0.002)
    assert not meter.zero()
    assert world.state()["keyed"] == ["tx1"]


@pytest.mark.parametrize(
    ("path", "victim"),
    [
        ("tx cable spectrum_analyzer", "spectrum_analyzer got"),
        ("tx cable power_meter", "power_meter got"),
        ("tx cable signal_generator", "signal_generator got"),
        ("tx small_pad termination", "small_pad got"),
        ("tx step termination", "step got"),
        ("tx pad40 donor", "donor port of bda1 got"),
    ],
)
def test_too_much_power_is_damage(path, victim):
    world = make()
    connect(world, path)
    assert world.damage == []
    world.devices["relays"].set("A", 1)
    assert len(world.damage) == 1
    assert victim in world.damage[0]


def test_an_analyzer_survives_less_without_attenuation():
    world = make({"tx.power_dbm": "65"})
    connect(world, "tx pad40 spectrum_analyzer")
    world.devices["relays"].set("A", 1)
    assert world.damage == []
    tune(world, "spectrum_analyzer", attenuation=0)
    assert len(world.damage) == 1


@pytest.mark.parametrize("before", [0, 1])
def test_switching_under_transmitter_power_is_damage(before):
    world = make()
    selector = world.devices["selector"]
    selector.set("B", before)
    world.devices["relays"].set("A", 1)
    selector.set("A", 2)
    assert world.damage == []
    selector.set("B", 1 - before)
    assert "selector.B was switched while tx1 was transmitting" in world.damage[0]


def test_moving_a_cable_under_transmitter_power_is_damage():
    world = make()
    connect(world, "tx pad60 spectrum_analyzer")
    control(world, "tx1", "key", True)
    connect(world)
    assert "a cable was moved" in world.damage[0]


def test_only_the_mounted_transmitter_is_keyed_by_the_positions_relay():
    world = make(duts=[TX, TX | {"name": "tx2"}])
    world.operator.ask({"action": "mount", "dut": "tx2", "position": 0})
    world.devices["relays"].set("A", 1)
    assert world.state()["keyed"] == ["tx2"]


@pytest.mark.parametrize(
    "request_",
    [
        {"action": "dance"},
        {"action": "connect"},
        {"action": "connect", "paths": [{"from": "tx", "through": ["nothing"], "to": "power_meter"}]},
        {"action": "connect", "paths": [{"from": "tx", "to": "nowhere"}]},
        {"action": "control", "dut": "tx1", "name": "squelch", "state": True},
        {"action": "mount", "dut": "tx1", "position": 1},
        {"action": "battery", "dut": "tx1", "to": "load"},
        {"action": "read", "dut": "bda1", "what": "alarm:flood"},
    ],
)
def test_the_operator_refuses_what_cannot_be_done(request_):
    with pytest.raises(ValueError, match=r"\w+ \w+"):
        make().operator.ask(request_)


@pytest.mark.parametrize("seconds", [-1, float("nan"), float("inf")])
def test_time_only_goes_forward(seconds):
    with pytest.raises(ValueError, match="cannot advance"):
        make().clock.advance(seconds)
