import pytest

from bench.config import load_dut
from bench.errors import Inconclusive
from bench.methods.certification.drive import OVER, as_erp
from bench.methods.certification.intermodulation import measure_intermodulation
from bench.methods.certification.noise import measure_noise
from bench.methods.certification.passband import measure_class, measure_passbands
from bench.methods.certification.power import measure_agc_threshold, measure_output_power
from bench.methods.certification.spectra import measure_repeated_signal
from bench.methods.certification.spurious import measure_spurious
from bench.verdicts import Measurement

CHECKS = (
    *("agc_threshold", "output_power", "passband", "class", "spurious"),
    *("mask", "bandwidth_change", "frequency_shift"),
    *("noise_figure", "noise_in_band", "noise_out_of_band", "intermodulation", "intermodulation_erp"),
)


class Filing:
    """One booster under fcc-part90, whose checks are made on one channel as the plan makes them."""

    def __init__(self, rig, direction):
        self.rig, self.station, self.sim, self.bda = rig, rig.station, rig.sim, rig.dut()
        self.link = self.bda.first_link(direction)
        self.drive = OVER
        self._made = {}

    def __getitem__(self, check):
        if check not in self._made:
            try:
                self._made |= self._make(check)
            except Inconclusive as why:
                self._made[check] = Measurement.unknown(self.rule(check).unit, str(why))
        return self._made[check]

    def _make(self, check):
        station, bda, link = self.station, self.bda, self.link
        if check in ("mask", "bandwidth_change", "frequency_shift"):
            return measure_repeated_signal(station, bda, link, self.drive, self.rule("mask"))._asdict()
        if check.startswith("noise"):
            figures, inside, outside = measure_noise(station, bda, link.direction)
            return {"noise_figure": figures[0], "noise_in_band": inside[0], "noise_out_of_band": outside}
        if check.startswith("intermodulation"):
            product = measure_intermodulation(
                station, bda, link, self.drive, self.rule("intermodulation").high
            )
            return {"intermodulation": product, "intermodulation_erp": as_erp(product, bda, link.direction)}
        alone = {
            "agc_threshold": lambda: measure_agc_threshold(station, bda, link),
            "output_power": lambda: measure_output_power(station, bda, link),
            "passband": lambda: measure_passbands(station, bda, link.direction)[0],
            "class": lambda: measure_class(station, bda),
            "spurious": lambda: measure_spurious(station, bda, link, self.rule(check).high),
        }
        return {check: alone[check]()}

    def rule(self, check):
        return self.rig.rule(f"bda.{check}", **self.link._asdict())

    def judge(self, check):
        return self.rig.judgement(f"bda.{check}", self[check], **self.link._asdict())

    def verdict(self, check):
        return self.judge(check).verdict

    def truth(self, key):
        return self.sim.truth()[self.bda.name][key][self.link.direction]

    @property
    def to_erp(self):
        chain = self.bda.direction(self.link.direction)
        return chain.antenna_gain - chain.feeder_loss


def changed(dut="bda1", *, both=None, **fields):
    """A built-in booster with other fields; `both` are those of its two directions."""
    dut = load_dut(dut)
    chains = {name: dut.direction(name).model_copy(update=both or {}) for name in ("uplink", "downlink")}
    return dut.model_copy(update=chains | fields)


@pytest.fixture
def filing(rig):
    """`filing("lab1", "bda1", bda_spur_dbm=-5)`: a key's first underscore stands for its dot."""

    def make(bench="lab1", dut="bda1", *, direction="uplink", seed=1, **keys):
        settings = {key.replace("_", ".", 1): value for key, value in keys.items()}
        return Filing(rig(bench, seed=seed, duts=[dut], settings=settings, spec="fcc-part90"), direction)

    return make
