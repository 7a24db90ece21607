import math

import numpy as np
import pytest

from bench.config import load_bench
from bench.errors import Inconclusive
from bench.station.paths import Path, Ports
from bench.verdicts import Budget


def terms(budget):
    return {term.name: term.u for term in budget.terms}


def test_loss_is_the_sum_of_the_parts_interpolated(rig):
    path = rig().station.path("tx_meter")
    assert path.loss("500 MHz") == pytest.approx(30.2 + 0.4 + 20)
    assert path.loss(np.array([500e6, 1250e6])) == pytest.approx([50.6, 30.35 + 0.65 + 20])


@pytest.mark.parametrize("frequency", [8e3, 11e9, np.array([1e9, math.nan])])
def test_loss_is_never_extrapolated(rig, frequency):
    path = rig().station.path("tx_meter")
    assert not path.covers(frequency)
    with pytest.raises(Inconclusive, match="power_pad in path tx_meter is known from 9 kHz to 10 GHz"):
        path.loss(frequency)


def test_loss_follows_the_step_attenuator(rig):
    station = rig().station
    before = station.path("loop").loss(150e6)
    station.step_attenuator.set_attenuation(50)
    assert before - station.path("loop").loss(150e6) == pytest.approx(90 - 50)


def test_a_budget_gets_each_part_and_the_mismatch_at_both_ends(rig):
    r = rig()
    found = terms(r.station.path("tx_meter").add_terms(Budget(""), 462e6, r.dut("tx1")))
    assert found["loss of power_pad"] == pytest.approx(0.05)
    assert found["mismatch, tx to power_pad"] == pytest.approx(
        8.686 * 0.3 / 2.3 * 0.08 / 2.08 / 2**0.5, rel=1e-3
    )
    assert len(found) == 5


def test_shared_parts_and_junctions_cancel_in_a_difference(rig):
    found = terms(rig().station.add_difference(Budget(""), 151e6, ["uplink_in", "uplink_out"], ["through"]))
    assert {"loss of donor_pad", "loss of server_pad", "mismatch, donor to donor_pad"} <= found.keys()
    assert not [name for name in found if "lead" in name]


def test_a_part_that_is_passed_twice_counts_twice_over(rig):
    found = terms(rig().station.add_difference(Budget(""), 462e6, ["tx_meter", "tx_direct"]))
    assert found["loss of power_pad"] == pytest.approx(0.1)


def test_loss_from_a_table_and_touchstone_files_in_cascade(tmp_path):
    (tmp_path / "cable.csv").write_text("Frequency (MHz),Loss (dB)\n100,1\n300,2\n", encoding="utf-8")
    rows = "".join(f"{mhz} -30 0 -10 0 -10 0 -30 0\n" for mhz in (50, 250))
    (tmp_path / "pad.s2p").write_text(f"# MHz S DB R 50\n{rows}", encoding="utf-8")
    (tmp_path / "bench.toml").write_text(
        'extends = "field1"\n[parts.mine]\nfiles = ["cable.csv", "pad.s2p"]\nuncertainty = "0.1 dB"\n'
        '[paths.mine]\nfrom = "donor"\nthrough = ["mine"]\nto = "spectrum_analyzer"\n',
        encoding="utf-8",
    )
    bench = load_bench(tmp_path / "bench.toml")
    path = Path("mine", bench.paths["mine"], bench.parts, Ports())
    assert path.loss(200e6) == pytest.approx(11.5)
    assert path.range == (100e6, 250e6)


def test_what_the_bench_lacks_is_inconclusive(rig):
    station = rig("field1").station
    for ask, lacks in [
        (lambda: station.power_meter, "no power_meter"),
        (lambda: station.audio_source, "no audio source"),
        (lambda: station.path("tx_meter"), "no path tx_meter"),
    ]:
        with pytest.raises(Inconclusive, match=lacks):
            ask()
