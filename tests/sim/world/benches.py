"""A small bench for the model's own tests, with perfect parts unless a test asks for errors."""

import copy

import numpy as np

from bench.sim.world import World

CARRIER = 462.75e6
UPLINK, DOWNLINK = 151.175e6, 156.1125e6
EXACT = dict.fromkeys(("level", "linearity", "attenuator", "rbw", "preamp", "audio", "demodulation"), 0.0)

TX = {
    "kind": "transmitter",
    "name": "tx1",
    "frequency": CARRIER,
    "rated_power": 50.0,
    "rated_deviation": 5e3,
    "channel_width": 25e3,
    "audio_level": 0.1,
    "supply_voltage": 13.8,
    "controls": {"key": {"by": "relay", "name": "ptt"}},
}


def chain(channel, **more):
    band = [channel - 100e3, channel + 100e3]
    return {"channels": [channel], "passbands": [band], "gain": 80, "max_output": 30, "max_input": 0, **more}


BDA = {
    "kind": "booster",
    "name": "bda1",
    "uplink": chain(UPLINK, squelch=-90.0, squelch_hang=0.5),
    "downlink": chain(DOWNLINK),
    "oscillation_holdoff": 60.0,
    "battery": {"voltage": 24.0, "end_voltage": 21.0, "capacity": 150.0, "load": 100.0},
}


def pad(loss, **more):
    return {"table": [[0.0, loss], [1e12, loss]], "uncertainty": 0.0, "vswr": 1.0, **more}


def make(settings=None, *, seed=1, duts=(TX, BDA), analyzer="N9020B", load="DL3031A", exact=True, **changes):
    accuracy = {**EXACT, "temperature": 0.0} if exact else {}
    models = {
        "spectrum_analyzer": ("analyzer", analyzer),
        "signal_generator": ("generator", "N5181B"),
        "second_generator": ("generator", "N5181B"),
        "power_meter": ("power_meter", "N1913A"),
        "dc_supply": ("supply", "E36312A"),
        "dc_load": ("load", load),
        "chamber": ("chamber", "F4T"),
        "step_attenuator": ("attenuator", "RCDAT-6000-90"),
        "selector": ("switch", "RC-2SP4T-A18"),
        "relays": ("switch", "RC-8SPDT-A18"),
    }
    bench = {
        "instruments": {r: {"kind": k, "model": m, "accuracy": accuracy} for r, (k, m) in models.items()},
        "reference": {"accuracy": 0.0 if exact else 0.01, "locks": ["spectrum_analyzer", "signal_generator"]},
        "wiring": {"trigger": True, "audio": "signal_generator"},
        "parts": {
            "cable": pad(0.0),
            "pad40": pad(40.0),
            "pad60": pad(60.0),
            "small_pad": pad(40.0, max_input=33.0),
            "step": pad(0.0, attenuator="step_attenuator"),
            "long_cable": pad(0.0, delay=1e-6),
            "doubtful": pad(10.0, uncertainty=0.4),
            "mismatched": pad(0.0, vswr=1.5),
            "sloping": {**pad(0), "table": [[1e8, 1.0], [1e9, 10.0]]},
        },
        "paths": {
            "tx_meter": {
                "from": "tx",
                "through": ["pad40"],
                "to": "power_meter",
                "switches": {"selector.B": 1},
            }
        },
        "positions": [
            {"kind": "transmitter", "relays": {"ptt": "relays.A"}, "supply_channel": 2, "chamber": True},
            {"kind": "booster", "contact_channel": 3, "contacts": {"ac_loss": "relays.C"}},
        ],
        **changes,
    }
    world = World(
        {"bench": bench, "duts": copy.deepcopy(list(duts)), "seed": seed, "settings": settings or {}}
    )
    world.devices["spectrum_analyzer"].continuous = False
    return world


def connect(world, *paths):
    """Each path as "from part ... to"."""
    lists = [path.split() for path in paths]
    made = [{"from": names[0], "through": names[1:-1], "to": names[-1]} for names in lists]
    world.operator.ask({"action": "connect", "paths": made})


def control(world, dut, name, state):
    world.operator.ask({"action": "control", "dut": dut, "name": name, "state": state})


def tune(world, role, **settings):
    device = world.devices[role]
    for name, value in settings.items():
        assert hasattr(device, name), name
        setattr(device, name, value)
    return device


def generate(world, frequency, level, role="signal_generator", **settings):
    tune(world, role, frequency=frequency, level=level, **settings, output=True)
    world.clock.advance(0.01)


def sweep(world, **settings):
    analyzer = tune(world, "spectrum_analyzer", **settings)
    analyzer.initiate()
    assert analyzer.wait()
    return analyzer.axis(), analyzer.trace()


def mean_dbm(levels):
    return 10 * np.log10(np.mean(10 ** (np.asarray(levels) / 10)))


def level(world, frequency, rbw=1e3, **settings):
    """The mean power in one RBW."""
    plain = {"mode": "spectrum", "span": 0, "sweep_time": 2e4 / rbw, "detector": "rms", "points": 101}
    return mean_dbm(sweep(world, center=frequency, rbw=rbw, **plain | settings)[1])


def samples(world, center, rate=250e3, time=0.04, **settings):
    analyzer = tune(
        world, "spectrum_analyzer", mode="iq", center=center, sample_rate=rate, capture_time=time, **settings
    )
    analyzer.initiate()
    assert analyzer.wait()
    return analyzer.iq()


def frequency_of(iq, rate=250e3):
    return np.diff(np.unwrap(np.angle(iq))) * rate / (2 * np.pi)


def falling_and_rising(times, levels):
    """The first two crossings of 6 dB under the top, of a trace that starts high."""
    volts = 10 ** ((levels - np.median(levels)) / 20) - 0.5
    at = np.flatnonzero(volts[:-1] * volts[1:] < 0)
    crossings = times[at] + (times[1] - times[0]) * volts[at] / (volts[at] - volts[at + 1])
    first = int(np.argmax(volts[at] > 0))
    return crossings[first], crossings[first + 1]
