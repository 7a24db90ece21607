import numpy as np
import pytest

from bench.config import load_dut, load_spec
from bench.errors import Inconclusive, InputError
from bench.methods.transmitter.feed import measure_antenna_vswr, measure_line_loss
from bench.verdicts import Limit, judge

MHZ = np.linspace(450, 475, 101)
SPEC = load_spec("ufgs-16755a")


def write(path, *columns, mhz=MHZ):
    rows = (" ".join([f"{f:g}", *(f"{m:.8f} 0" for m in row)]) for f, *row in np.broadcast(mhz, *columns))
    path.write_text("# MHz S MA R 50\n" + "\n".join(rows) + "\n", encoding="utf-8")


def line(folder, loss_db, **options):
    through = 10 ** (-loss_db / 20)
    write(folder / "line.s2p", 0.01, through, through, 0.01, **options)
    return '[feedline]\nfile = "line.s2p"\nlength = "200 ft"\n'


def antenna(folder, reflection, **options):
    write(folder / "antenna.s1p", reflection, **options)
    return '[antenna]\nfile = "antenna.s1p"\n'


def judged(folder, tables, check):
    (folder / "site.toml").write_text(f'extends = "tx1"\n{tables}', encoding="utf-8")
    tx = load_dut(folder / "site.toml")
    assert check in SPEC.required(tx, "acceptance")
    rule = SPEC.rule(check, tx)
    value = (measure_line_loss if check == "tx.line_loss" else measure_antenna_vswr)(tx, rule)
    return value, judge(value, Limit(rule.low, rule.high)).verdict


@pytest.mark.parametrize(
    ("loss", "verdict"), [(2.6, "pass"), (3.0, "inconclusive"), (3.4, "fail"), (-1, "inconclusive")]
)
def test_line_loss_is_per_100_feet(tmp_path, loss, verdict):
    value, found = judged(tmp_path, line(tmp_path, loss), "tx.line_loss")
    assert (value.value, found) == (pytest.approx(loss / 2), verdict)


def test_a_shorted_line_loses_half_its_return_loss(tmp_path):
    write(tmp_path / "line.s1p", 10 ** (-2 / 20))
    table = '[feedline]\nfile = "line.s1p"\nlength = "30.48 m"\n'
    assert judged(tmp_path, table + 'far_end = "short"', "tx.line_loss")[0].value == pytest.approx(1)
    with pytest.raises(InputError, match="far_end"):
        judged(tmp_path, table, "tx.line_loss")


@pytest.mark.parametrize(
    ("reflection", "verdict"),
    [(0.1, "pass"), (0.2, "inconclusive"), (0.3, "fail"), (1.0, "fail"), (1.05, "fail")],
)
def test_vswr(tmp_path, reflection, verdict):
    value, found = judged(tmp_path, antenna(tmp_path, reflection), "tx.antenna_vswr")
    assert found == verdict
    assert (
        value.value > 20
        if reflection >= 1
        else value.value == pytest.approx((1 + reflection) / (1 - reflection))
    )


def test_vswr_is_the_worst_in_the_band(tmp_path):
    value, verdict = judged(
        tmp_path, antenna(tmp_path, np.minimum(0.9, 0.25 * abs(MHZ - 462.75))), "tx.antenna_vswr"
    )
    assert (value.value, verdict) == (pytest.approx(1.25 / 0.75), "fail")


def test_the_lines_loss_does_not_flatter_the_antenna(tmp_path):
    tables = line(tmp_path, 3.0103) + antenna(tmp_path, 0.15) + "through_feedline = true"
    value, verdict = judged(tmp_path, tables, "tx.antenna_vswr")
    assert (value.value, verdict) == (pytest.approx(1.3 / 0.7, abs=1e-3), "fail")


def test_a_sweep_too_coarse_to_show_the_band_does_not_pass(tmp_path):
    table = antenna(tmp_path, 0.05, mhz=np.array([400.0, 500.0]))
    assert judged(tmp_path, table, "tx.antenna_vswr")[1] == "inconclusive"


def test_nothing_is_extrapolated(tmp_path):
    with pytest.raises(Inconclusive, match="extrapolated"):
        judged(tmp_path, line(tmp_path, 1, mhz=MHZ - 20), "tx.line_loss")
    with pytest.raises(Inconclusive, match="extrapolated"):
        judged(tmp_path, antenna(tmp_path, 0.1, mhz=MHZ - 12), "tx.antenna_vswr")
