"""The booster: gain, squelch, noise, delay, oscillation, and its alarms."""

import numpy as np
import pytest
from pytest import approx

from tests.sim.world.benches import (
    BDA,
    DOWNLINK,
    UPLINK,
    connect,
    control,
    falling_and_rising,
    generate,
    level,
    make,
    sweep,
    tune,
)

UP = ("signal_generator pad40 server", "donor pad60 spectrum_analyzer")
DOWN = ("signal_generator pad40 donor", "server pad60 spectrum_analyzer")
LOOP = "donor pad40 step server"


def wired(paths, settings=None, **kwargs):
    world = make(settings, **kwargs)
    connect(world, *paths)
    return world


def gain(world, frequency, at_input=-65.0):
    generate(world, frequency, at_input + 40)
    return level(world, frequency, 100, sweep_time=0.1) + 60 - at_input


def test_each_direction_has_its_own_gain():
    settings = {"bda.uplink_gain_db": "74.5", "bda1.downlink_gain_db": "83"}
    assert gain(wired(UP, settings), UPLINK) == approx(74.5, abs=0.02)
    assert gain(wired(DOWN, settings), DOWNLINK) == approx(83, abs=0.02)


def test_agc_holds_the_output():
    world = wired(UP, {"bda.max_output_dbm": "25"})
    assert [gain(world, UPLINK, dbm) for dbm in (-56, -50, -30)] == approx([80, 75, 55], abs=0.02)


def test_the_filter_is_flat_and_then_rejects():
    world = wired(DOWN, {"bda.rejection_db": "40"})
    found = [gain(world, DOWNLINK + offset) for offset in (-100e3, 50e3, 100e3, 200e3, -2e6)]
    assert found == approx([79.5, 80, 79.5, 40, 40], abs=0.2)
    assert gain(wired(DOWN, {"bda.passband_fraction": "0.5"}), DOWNLINK + 90e3) < 30


def test_the_true_20_db_edges_are_where_the_gain_is_20_db_down():
    world = wired(DOWN)
    (edges,) = world.truth()["bda1"]["passband_20db"]["downlink"]
    assert [gain(world, edge) for edge in edges] == approx([60, 60], abs=0.1)


def test_a_hole_may_show_only_above_a_level():
    world = wired(DOWN, {"bda.hole_mhz": "156.16", "bda.hole_db": "7", "bda.hole_above_dbm": "-60"})
    found = [gain(world, 156.16e6, -65), gain(world, 156.16e6, -55), gain(world, DOWNLINK, -55)]
    assert found == approx([80, 73, 80], abs=0.05)


def test_the_squelch_opens_above_its_level_and_hangs():
    world = wired(
        ["signal_generator pad40 server", "donor cable spectrum_analyzer"], {"bda.idle_noise_dbm": -95}
    )
    quick = {"sweep_time": 0.1, "attenuation": 0, "reference_level": 0}
    generate(world, UPLINK, -52)
    assert level(world, UPLINK, 1e4, **quick) < -90
    generate(world, UPLINK, -48)
    assert level(world, UPLINK, 1e4, **quick | {"attenuation": 20}) == approx(-8, abs=0.05)
    tune(world, "signal_generator", output=False)
    assert level(world, UPLINK, 1e4, **quick) > -51
    world.clock.advance(0.5)
    assert level(world, UPLINK, 1e4, preamp=True, **quick) == approx(-95 + 0.27, abs=0.4)


@pytest.mark.parametrize("how", ["key", "control"])
def test_unsquelched_noise_is_ktb_with_gain_and_noise_figure(how):
    world = wired(
        ["donor cable spectrum_analyzer"], {"bda.noise_figure_db": "9", "bda.squelch": how != "key"}
    )
    if how == "control":
        control(world, "bda1", "squelch", False)
    assert level(world, UPLINK, 1e4) == approx(-173.975 + 40.27 + 9 + 80, abs=0.1)
    assert level(world, UPLINK, 3e6) == approx(-173.975 + 53.3 + 9 + 80, abs=0.2)
    _, wide = sweep(
        world, center=UPLINK + 0.4e6, span=1e9 / 4, rbw=1e4, points=101, sweep_time=None, detector="peak"
    )
    assert wide.max() > -45


def test_noise_outside_the_band_is_as_set():
    world = wired(["server cable spectrum_analyzer"], {"bda.out_of_band_noise_dbm": "-65"})
    assert level(world, DOWNLINK + 1.5e6, 1e4) == approx(-65 + 0.27, abs=0.1)


def test_two_tones_at_full_output_make_the_set_intermodulation():
    world = wired([*DOWN, "second_generator pad40 donor"], {"bda.intermod_dbm": "-10"})
    tune(world, "second_generator", reference="internal")
    generate(world, DOWNLINK - 12.5e3, -8)
    generate(world, DOWNLINK + 12.5e3, -8, "second_generator")
    assert level(world, DOWNLINK - 12.5e3, 3e3) + 60 == approx(27, abs=0.05)
    assert level(world, DOWNLINK - 37.5e3, 3e3) + 60 == approx(-10, abs=0.1)


def gap(paths, period, width, sweep_time):
    world = wired(paths, {"bda.delay_us": "17"})
    generate(world, UPLINK, -15, pulse=True, pulse_period=period, pulse_width=width)
    settings = {"center": UPLINK, "span": 0, "rbw": 1e6, "detector": "sample", "trigger": "external"}
    return sweep(world, sweep_time=sweep_time, points=2001, **settings)


def test_delay_is_the_mean_of_both_edges_of_a_gap():
    timing = (400e-6, 300e-6, 500e-6)
    through = falling_and_rising(*gap(["signal_generator pad40 spectrum_analyzer"], *timing))
    each = (np.array(falling_and_rising(*gap(UP, *timing))) - through) * 1e6
    assert each.mean() == approx(17, abs=0.1)
    assert abs(each[0] - 17) > 0.3


def test_a_burst_from_silence_times_the_squelch():
    times, trace = gap(UP, 2.0, 0.1, 0.01)
    assert times[np.argmax(trace > -45)] == approx(4e-3, abs=1e-4)


def close_loop(settings=None, seeded=True, **kwargs):
    """The time for which the donor port is at full output, in the 3 s after the loop is closed."""
    world = wired([*UP, LOOP], settings, **kwargs)
    if seeded:
        generate(world, UPLINK, -40)
    analyzer = tune(
        world, "spectrum_analyzer", center=UPLINK, span=0, rbw=3e6, sweep_time=3.0, detector="sample"
    )
    analyzer.initiate()
    tune(world, "step_attenuator", attenuation=35.0)
    analyzer.wait()
    return world, (analyzer.trace() > -35).mean() * 3


def test_the_guard_ends_an_oscillation_and_lets_go_after_its_hold_off():
    world, burst = close_loop({"bda.oscillation_s": "0.7"})
    assert burst == approx(0.7, abs=0.005)
    assert world.operator.ask({"action": "read", "dut": "bda1", "what": "alarm:oscillation"}) is True
    tune(world, "step_attenuator", attenuation=90.0)
    assert gain(world, UPLINK) < 10
    world.clock.advance(60)
    assert gain(world, UPLINK) == approx(80, abs=0.1)
    assert "step got +30.0 dBm" in world.damage[0]  # from the downlink, which sang too and met no pad


def test_without_a_hold_off_it_needs_a_reset():
    world, _ = close_loop(duts=[BDA | {"oscillation_holdoff": None}])
    tune(world, "step_attenuator", attenuation=90.0)
    world.clock.advance(3600)
    assert gain(world, UPLINK) < 10
    control(world, "bda1", "reset", True)
    assert gain(world, UPLINK) == approx(80, abs=0.1)


def test_without_a_guard_it_sings_until_the_loop_opens():
    world, burst = close_loop({"bda.oscillation_guard": "false"})
    assert burst > 2.99
    tune(world, "signal_generator", output=False)
    world.clock.advance(100)
    assert world.state()["duts"]["bda1"]["oscillating"] == ["uplink", "downlink"]
    tune(world, "step_attenuator", attenuation=45.0)
    assert world.state()["duts"]["bda1"]["oscillating"] == []


def test_neither_an_open_loop_nor_a_squelched_uplink_oscillates():
    assert close_loop({"bench.open_port": "loop"})[1] == 0
    assert close_loop(seeded=False)[1] == 0


def test_feedback_20_db_short_of_oscillation_ripples_the_gain():
    world = wired([*DOWN, LOOP])
    tune(world, "step_attenuator", attenuation=60.0)
    found = np.array([gain(world, DOWNLINK + offset) for offset in np.linspace(-70e3, 70e3, 29)]) - 80
    assert (found.max(), found.min()) == approx((0.92, -0.83), abs=0.05)


@pytest.mark.parametrize("port", ["donor", "server"])
def test_an_open_port_passes_nothing(port):
    assert gain(wired(UP, {"bench.open_port": port}), UPLINK) < 15


def test_antenna_isolation():
    paths = ["signal_generator cable server_antenna", "donor_antenna cable spectrum_analyzer"]
    world = wired(paths, {"bda.isolation_db": "85"})
    generate(world, DOWNLINK, 10)
    assert level(world, DOWNLINK) == approx(-75, abs=0.05)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [False, True]),
        ({"bda.stuck_alarm": "ac_loss"}, [True, True]),
        ({"bda.dead_alarm": "ac_loss"}, [False] * 2),
    ],
)
def test_an_alarm_shows_to_the_operator_and_on_its_contact(settings, expected):
    world = make(settings)
    channel = world.devices["dc_supply"].channels[3]
    channel.voltage, channel.current, channel.output = 5.0, 0.05, True
    world.devices["relays"].set("C", 1)
    for mains, raised in zip((True, False), expected, strict=True):
        control(world, "bda1", "ac_power", mains)
        assert world.operator.ask({"action": "read", "dut": "bda1", "what": "alarm:ac_loss"}) is raised
        assert channel.measure_current() == approx(0 if raised else 0.05, abs=0.004)


@pytest.mark.parametrize(("changeover", "holds"), [("true", True), ("false", False)])
def test_changeover_to_the_battery(changeover, holds):
    world = wired(DOWN, {"bda.changeover": changeover})
    control(world, "bda1", "ac_power", False)
    assert (gain(world, DOWNLINK) > 79.9) == holds
    world.clock.advance(48 * 3600)
    assert gain(world, DOWNLINK) < 15
