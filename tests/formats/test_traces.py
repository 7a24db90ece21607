from pathlib import Path

import numpy as np
import pytest

from bench.errors import InputError
from bench.formats.traces import parse_traces, read_traces

SAMPLES = Path(__file__).parent / "samples"
RBW = {
    "x_series.csv": 1e4,
    "esa.csv": 1e4,
    "fieldfox.csv": None,
    "rs_ascii.dat": 1e4,
    "fsh.csv": 1e4,
    "siglent.csv": 1e4,
    "rigol.csv": None,
    "anritsu.spa": 1e4,
}
LEVELS = [-90.5, -88.25, -20.125, -89.5, -91.5]


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def assert_is_the_sample(trace, name):
    assert trace.x.tolist() == [150e6, 151e6, 152e6, 153e6, 154e6]
    assert trace.dbm().tolist() == LEVELS
    assert (trace.unit, trace.rbw_hz, trace.altered, trace.is_spectrum) == ("dBm", RBW[name], "", True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", RBW)
def test_every_format_is_recognised_whatever_its_name(name, encoding, tmp_path):
    path = tmp_path / "misleading.s2p"
    path.write_text(sample(name), encoding=encoding, newline="\r\n")
    assert_is_the_sample(read_traces(path).pick(), name)


@pytest.mark.parametrize("name", ["x_series.csv", "esa.csv", "fieldfox.csv", "siglent.csv", "rigol.csv"])
def test_a_european_spreadsheet_may_have_saved_it_again(name):
    text = "".join(line.replace(",", ";").replace(".", ",") + ";;\n" for line in sample(name).splitlines())
    assert_is_the_sample(parse_traces(text, name).pick(), name)


def test_rohde_schwarz_files_come_with_either_decimal_mark():
    assert_is_the_sample(parse_traces(sample("rs_ascii.dat").replace(".", ","), "").pick(), "rs_ascii.dat")
    assert_is_the_sample(
        parse_traces(sample("fsh.csv").replace(",", ".").replace(";", ","), "").pick(), "fsh.csv"
    )


def test_anritsu_as_csv():
    text = sample("anritsu.spa").replace("=", ",").replace(" MHz", " , MHz")
    assert_is_the_sample(parse_traces(text, "").pick(), "anritsu.spa")


def test_each_trace_has_its_own_detector():
    found = parse_traces(sample("rs_ascii.dat"), "")
    assert [(trace.name, trace.detector) for trace in found.traces] == [
        ("Trace 1", "peak"),
        ("Trace 2", "rms"),
    ]
    assert found.pick("2").level.tolist() == [-95, -96]
    assert parse_traces(sample("x_series.csv"), "").pick().detector == "rms"


def test_traces_side_by_side():
    text = "Trace1,,,,,Trace2\nFreq,,Amp,,,Freq,,Amp\n1,Hz,-5,dBm,,1,Hz,-7,dBm\n2,Hz,-6,dBm,,2,Hz,-8,dBm\n"
    assert parse_traces(text, "").pick("trace2").level.tolist() == [-7, -8]
    rows = ["Instrument;FSH4;;;Instrument;FSH4", "Meas Mode;Spectrum", "RBW;300;Hz;;RBW;1000;Hz"]
    rows += ["Frequency [Hz];Magnitude [dBm];;;Frequency [Hz];Magnitude [dBm]", "1;-5;;;3;-7", "2;-6;;;4;-8"]
    traces = parse_traces("\n".join(rows), "").traces
    assert [(t.rbw_hz, t.x[0], t.level[0]) for t in traces] == [(300, 1, -5), (1000, 3, -7)]


@pytest.mark.parametrize(("name", "blank"), [("x_series.csv", "1"), ("esa.csv", "2"), ("fieldfox.csv", "1")])
def test_blank_traces_are_never_readings(name, blank):
    found = parse_traces(sample(name), name)
    assert np.isnan(found.traces[int(blank) - 1].dbm()).all()
    with pytest.raises(InputError, match="blank"):
        found.pick(blank)


def test_a_sweep_that_was_not_finished_has_gaps():
    trace = parse_traces(sample("siglent.csv").replace("-91.5", "-1000"), "").pick()
    assert trace.measured.tolist() == [True] * 4 + [False]


@pytest.mark.parametrize(("unit", "peak"), [("dBuV", -127.115), ("dBµV", -127.115), ("dBmV", -67.115)])
def test_voltages_are_converted(unit, peak):
    trace = parse_traces(sample("rs_ascii.dat").replace("dBm", unit), "").pick()
    assert trace.dbm("dBm").max() == pytest.approx(peak, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("esa.csv", "dBm", "   "), ("anritsu.spa", "UNITS=0", "UNITS=3"), ("fsh.csv", "dBm", "dBµV/m")],
)
def test_levels_without_a_usable_unit_are_not_taken_for_dbm(name, old, new):
    with pytest.raises(InputError, match="cannot be turned into dBm"):
        parse_traces(sample(name).replace(old, new), name).pick().dbm()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("x_series.csv", "Units,Hz", "Units,s"),
        ("fieldfox.csv", "dBm", "dB"),
        ("siglent.csv", "1.54", "1.50"),
        ("anritsu.spa", "SPAN=4", "SPAN=0"),
    ],
)
def test_zero_span_and_network_traces_are_not_spectra(name, old, new):
    assert not parse_traces(sample(name).replace(old, new), name).pick().is_spectrum


@pytest.mark.parametrize("name", sorted(set(RBW) - {"fsh.csv"}))
def test_a_file_that_is_cut_short_is_refused(name):
    text = sample(name)
    cut = text.index("-8.95" if name == "esa.csv" else "-89.5") + 2
    with pytest.raises(InputError, match="cut short"):
        parse_traces(text[:cut], name)


def test_a_damaged_line_is_named():
    with pytest.raises(InputError, match=r"line 5: column 3: '-2O\.125'"):
        parse_traces(sample("rigol.csv").replace("-20.", "-2O."), "")
    with pytest.raises(InputError, match="line 6: the line above"):
        parse_traces(sample("rigol.csv").replace("152000000", "lost"), "")


def test_two_columns_of_numbers_are_not_guessed_to_be_a_trace(tmp_path):
    (tmp_path / "trace.csv").write_text("150000000,-90\n151000000,-20\n", encoding="utf-8")
    with pytest.raises(InputError, match="not a saved trace in a known format"):
        read_traces(tmp_path / "trace.csv")


def test_an_fsh_trace_that_ends_before_its_span():
    head = "Instrument;FSH4\nMeas Mode;Spectrum\nCenter Frequency;200;Hz\nSpan;200;Hz\n"
    text = head + "Frequency [Hz];Magnitude [dBm]\n100;-90\n200;-80\n"
    assert len(parse_traces(text + "300;-90\n", "").pick().x) == 3
    with pytest.raises(InputError, match="line 7: the trace ends before its span"):
        parse_traces(text, "")
