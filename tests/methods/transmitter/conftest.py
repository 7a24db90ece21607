import pytest

from bench.config import load_bench, load_dut
from bench.errors import Inconclusive


class Bench:
    """A rig with one transmitter, and short ways to measure and judge it."""

    def __init__(self, rig):
        self.rig, self.station, self.tx = rig, rig.station, rig.dut()

    def lacks(self, *capabilities):
        self.station.spectrum_analyzer.capabilities -= set(capabilities)
        return self

    def truth(self, key):
        return self.rig.sim.truth()[self.tx.name][key]

    def verdicts(self, check, values):
        values = values if isinstance(values, list) else [values]
        return [self.rig.verdict(check, value) for value in values]

    def never_passes(self, check, measure):
        """The reason that a blind bench gives."""
        try:
            values = measure()
        except Inconclusive as why:
            return str(why)
        values = values if isinstance(values, list) else [values]
        assert set(self.verdicts(check, values)) == {"inconclusive"}
        return self.rig.judgement(check, values[0]).reason


@pytest.fixture
def bench(rig):
    """``bench({"tx.power_dbm": 47}, frequency=152e6)``: simulator keys, then fields of the DUT to change."""

    def open_bench(settings=None, on="lab1", seed=1, spec=None, **fields):
        dut = load_dut("tx1").model_copy(update=fields)
        return Bench(rig(on, seed=seed, duts=[dut], settings=settings, spec=spec))

    return open_bench


def without(*paths):
    lab = load_bench("lab1")
    return lab.model_copy(
        update={"paths": {name: path for name, path in lab.paths.items() if name not in paths}}
    )


def swept_only(model="SSA3032X"):
    """lab1 with an analyzer that has no I/Q, and stops short of the tenth harmonic."""
    lab = load_bench("lab1")
    analyzer = lab.instruments["spectrum_analyzer"].model_copy(update={"model": model})
    return lab.model_copy(update={"instruments": lab.instruments | {"spectrum_analyzer": analyzer}})


def finds(measurement, truth):
    """Within one and a half times the expanded uncertainty, which a fixed seed must meet."""
    return not measurement.bound and abs(measurement.value - truth) <= 1.5 * measurement.uncertainty
