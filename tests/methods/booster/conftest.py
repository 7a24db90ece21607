import pytest

from bench.config import load_dut
from bench.errors import Inconclusive
from bench.verdicts import Measurement


class BoosterRig:
    """A rig with one booster, whose methods are run and judged as a plan would."""

    def __init__(self, rig):
        self.rig, self.station, self.sim, self.bda = rig, rig.station, rig.sim, rig.dut()
        self.uplink, self.downlink = map(self.bda.first_link, ("uplink", "downlink"))

    def measure(self, method, *arguments):
        try:
            return method(self.station, self.bda, *arguments)
        except Inconclusive as why:
            return Measurement.unknown("", str(why))

    def judge(self, check, measurement, direction="uplink"):
        if measurement.value is None:
            measurement = Measurement(
                None, self.rig.rule(check).unit, blind=measurement.blind, fault=measurement.fault
            )
        return self.rig.judgement(check, measurement, direction=direction)

    def verdict(self, check, measurement, direction="uplink"):
        return self.judge(check, measurement, direction).verdict

    def truth(self, key):
        return self.sim.truth()[self.bda.name][key]

    def requests(self, action):
        return [data for kind, data in self.rig.events if kind == "operator" and data["action"] == action]


@pytest.fixture
def booster(rig):
    """`booster("lab1", "bda1", bda_delay_us=17)`: a key's first underscore stands for its dot."""

    def make(bench="lab1", dut="bda1", *, spec=None, seed=1, **keys):
        settings = {key.replace("_", ".", 1): value for key, value in keys.items()}
        return BoosterRig(rig(bench, seed=seed, duts=[dut], settings=settings, spec=spec))

    return make


def finds(measurement, truth):
    """Whether a value is the true one, with room for the one case in twenty outside its uncertainty."""
    return not measurement.bound and abs(measurement.value - truth) <= 1.5 * measurement.uncertainty


def declaring(name, **uplink):
    """A built-in booster whose file says something else of its uplink."""
    bda = load_dut(name)
    return bda.model_copy(update={"uplink": bda.uplink.model_copy(update=uplink)})
