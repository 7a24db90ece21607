"""Touchstone files and loss tables."""

import cmath
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

from bench.errors import InputError
from bench.formats.loss import check_covers, read_loss
from bench.formats.touchstone import read_touchstone

SAMPLES = Path(__file__).parent / "samples"
PAD = "100 -30 0 -6 0 -6 0 -30 0\n200 -30 0 -7 0 -7 0 -30 0\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "options",
    ["#MHz S DB R 50", "   #  mhz\ts db r 50.0 ! note", "# S DB R 50 MHZ", "# MHz DB", "# MHz S DB R50"],
)
def test_option_lines(saved, options):
    network = read_touchstone(saved(f"{options}\n{PAD}", "pad.s2p"))
    assert network.option_line == "# MHZ S DB R 50"
    assert network.frequency_hz.tolist() == [100e6, 200e6]


def test_s21_is_the_second_pair_and_noise_rows_are_not_data():
    network = read_touchstone(SAMPLES / "amplifier.s2p")
    assert network.db(2, 1) == pytest.approx([30, 31, 32])
    assert network.db(1, 2) == pytest.approx([-50] * 3)
    assert network.group_delay_s() == pytest.approx([10e-9] * 3)
    assert network.noise_rows == 2


@pytest.mark.parametrize("form", ["DB", "MA", "RI"])
def test_the_three_forms_agree(saved, form):
    values = [cmath.rect(size, angle) for size, angle in ((0.2, 1), (0.5, -2), (0.01, 0.3), (0.1, 3))]
    pair = {
        "DB": lambda s: (20 * math.log10(abs(s)), math.degrees(cmath.phase(s))),
        "MA": lambda s: (abs(s), math.degrees(cmath.phase(s))),
        "RI": lambda s: (s.real, s.imag),
    }[form]
    row = " ".join(str(part) for value in values for part in pair(value))
    network = read_touchstone(saved(f"# GHz S {form} R 50\n0.15 {row}\n", "named.txt"))
    assert network.s[0].T.ravel() == pytest.approx(values)
    assert network.vswr() == pytest.approx([1.5])


def test_version_2_says_its_own_order(saved):
    head = "[Version] 2.0\n# MHz S DB R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
    text = head + "[Number of Frequencies] 1\n[Network Data]\n100 -20 0 -50 0 30 0 -20 0\n[End]\n"
    assert read_touchstone(saved(text, "a.ts")).db(2, 1) == pytest.approx([30])
    with pytest.raises(InputError, match="cut short"):
        read_touchstone(saved(text.replace("cies] 1", "cies] 2"), "a.ts"))


def test_three_ports_are_in_rows(saved):
    network = read_touchstone(
        saved("# MHz S DB\n100 -1 0 -2 0 -3 0\n-4 0 -5 0 -6 0\n-7 0 -8 0 -9 0\n", "a.s3p")
    )
    assert (network.ports, network.db(2, 1)[0]) == (3, pytest.approx(-4))


def test_a_reflection_above_1_has_no_passing_vswr(saved):
    vswr = read_touchstone(saved("# MHz S MA R 50\n100 1.02 0\n200 1 0\n300 0.2 0\n", "a.s1p")).vswr()
    assert vswr.tolist() == [math.inf, math.inf, pytest.approx(1.5)]


def test_a_match_to_75_ohm_is_not_one_to_50(saved):
    assert read_touchstone(saved("# MHz S MA R 75\n100 0 0\n", "a.s1p")).vswr() == pytest.approx([1.5])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# dBm S DB R 50\n" + PAD, "power sweep"),
        (PAD, "no option line"),
        ("# furlongs S DB R 50\n" + PAD, "not an option line"),
        ("# MHz S DB R 50\n", "no data"),
        ("# MHz S DB R 50\n" + PAD[:-7], "line 3.*cut short"),
        ("# MHz S DB R 50\n" + PAD + PAD, "line 4: the frequency does not rise"),
        ("# MHz S DB R 50\n" + PAD.replace("-7", "nan"), "line 3.*not a row of numbers"),
    ],
)
def test_bad_touchstone_files(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_touchstone(saved(text, "bad.s2p"))


def test_a_pickle_is_not_loaded(tmp_path):
    (tmp_path / "a.s2p").write_bytes(pickle.dumps(np.zeros(3)))
    with pytest.raises(InputError, match="binary"):
        read_touchstone(tmp_path / "a.s2p")


@pytest.mark.parametrize(
    "text",
    [
        "! DATA Freq,S21\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN\n1e8;-0.5\n1e9;-2.125\nEND;seen\n",
        "MHz,dB\n100,0.5\n1000,2.125\nTotal,2.625\n",
        "frequency_hz,loss_db\n1e8,0.5\n1e9,2.125\n",
        "Cable 7\n21 March 2026\n\nFREQ [GHz];Attenuation [dB]\n0,1;0,5\n1;2,125\n",
        "Frequency (MHz);Loss (dB)\n100;0,5\n1.000;2,125\n",
        'Frequency (MHz),Loss (dB)\n100,0.5\n"1,000",2.125\n',
        "Frequency\tLoss\nMHz\tdB\n1000\t2.125\n500\t\n100\t0.5\n",
        "Frequency,Insertion loss,Return loss\n100 MHz,0.5 dB,30 dB\n1 GHz,2.125 dB,25 dB\n",
        "Freq (MHz)   S21 (dB)\n100   −0.5\n1000  −2.125\n",
        "# MHz S DB R 50\n100 -30 0 -0,5 0 -9 0 -30 0\n1000 -30 0 -2,125 0 -9 0 -30 0\n",
    ],
)
def test_losses_as_people_save_them(saved, text):
    frequency, loss = read_loss([saved(text)])
    assert (frequency.tolist(), loss) == ([1e8, 1e9], pytest.approx([0.5, 2.125]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("MHz,dB\n#DIV/0!,1\n200,2\n", "row 2, column 'MHz'"),
        ("Frequency (MHz),Loss (dB)\n", "does not mean 0 dB"),
        ("Frequency (MHz),Loss (dB)\n100,\n", "does not mean 0 dB"),
        ("Frequency,Loss\n100,1\n", "row 2, column 'Frequency': '100' has no unit"),
        ("Frequency (MHz),Loss (dB)\n100,-0.3\n200,-0.4\n", "a loss is positive"),
        ("Frequency (MHz),Loss (dB)\n100,1\n100,2\n", "row 3.*also in row 2"),
        ("Frequency (MHz),Loss (dB/100 ft)\n100,1\n", "whole part"),
        ("Frequency (MHz),Loss (dB)\n100,1,5\n", "row 2: 3 cells under 2 headings"),
        ('Frequency (MHz),Loss (dB)\n100,1\n"1,000",2\n', "decimal mark or a thousands mark"),
        ("100,1\n200,2\n", "no row is a header"),
    ],
)
def test_loss_tables_that_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_loss([saved(text)])


def test_a_cascade_adds_over_the_common_range(saved):
    pad = saved("# MHz S DB R 50\n" + PAD, "pad.s2p")
    frequency, loss = read_loss([pad, saved("MHz,dB\n50,0\n150,1\n400,6\n")])
    assert (frequency.tolist(), loss) == ([100e6, 150e6, 200e6], pytest.approx([6.5, 7.5, 9]))
    with pytest.raises(InputError, match="never extrapolated"):
        check_covers(frequency, 200.1e6, "the cascade")
    with pytest.raises(InputError, match="no frequency in common"):
        read_loss([pad, saved("MHz,dB\n300,1\n400,2\n")])
    with pytest.raises(InputError, match="does not mean 0 dB"):
        read_loss([])
    with pytest.raises(InputError, match="gain of 32"):
        read_loss([SAMPLES / "amplifier.s2p"])


@pytest.mark.parametrize("text", ["#\n1 .1 0 .1 0 .1 0 .1 0\n", "# GHz DB\n1 -inf 0 -20 0 -20 0 -Inf 0\n"])
def test_a_bare_option_line_and_a_perfect_match(text, tmp_path):
    (tmp_path / "pad.txt").write_text(text, encoding="utf-8")
    frequency, loss = read_loss([tmp_path / "pad.txt"])
    assert (frequency.tolist(), loss.tolist()) == ([1e9], [pytest.approx(20)])
