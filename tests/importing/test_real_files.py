"""Files saved by real instruments. They belong to others, so they are not in the repository."""

import json
import os
from pathlib import Path

import pytest

from bench.errors import InputError
from bench.formats.loss import read_loss
from bench.formats.touchstone import NotAFrequencySweep, read_touchstone
from bench.importing.inspection import inspect_file

FOLDER = Path(os.environ.get("RADIOBENCH_REAL_FILES", "no such folder"))
LISTED = FOLDER / "answers.json"
FILES = json.loads(LISTED.read_text(encoding="utf-8")) if LISTED.is_file() else {}

pytestmark = pytest.mark.skipif(
    not FILES, reason="RADIOBENCH_REAL_FILES does not name the folder of real files"
)


def assert_same(found, wanted, key):
    if isinstance(wanted, dict):
        for inner, value in wanted.items():
            assert_same(found[inner], value, inner)
    elif key.endswith("deviation_hz"):
        assert found == pytest.approx(wanted, rel=0.1), key
    elif key in ("mean_frequency_hz", "midpoint_offset_hz"):
        assert found == pytest.approx(wanted, abs=100), key
    else:
        assert found == pytest.approx(wanted, abs=6e-4), key


@pytest.mark.parametrize("name", FILES)
def test_inspect_gives_the_known_answers(name):
    wanted = {key: value for key, value in FILES[name]["answers"].items() if key != "skrf"}
    try:
        found = inspect_file(FOLDER / name, wanted.get("at_hz"))
    except NotAFrequencySweep as refusal:
        found = refusal.facts
    assert_same(found, wanted, "")


def test_a_cable_measured_from_1_ghz_says_nothing_about_vhf():
    path = FOLDER / "touchstone/cable_rg213_0m96_fieldfox.s2p"
    with pytest.raises(InputError, match="1000 to 3000 MHz"):
        inspect_file(path, 150e6)
    assert "S21" in read_touchstone(path).warnings[0]


def test_ripple_above_0_db_is_a_cable_and_an_amplifier_is_not():
    assert read_loss([FOLDER / "touchstone/cable_pair_pna.s2p"])[1][0] == pytest.approx(-0.039, abs=1e-3)
    with pytest.raises(InputError, match="gain of 23"):
        read_loss([FOLDER / "touchstone/amplifier_bfu520_noise_block.s2p"])


def test_an_open_cable_has_no_passing_vswr():
    assert read_touchstone(FOLDER / "touchstone/cable_sucoflex_290mm.s1p").vswr().min() > 20
