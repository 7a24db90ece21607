"""What the HTML and PDF reports say."""

import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

from bench.errors import RecordError
from bench.records import RunWriter
from bench.records.filing import find_baseline
from bench.reports import finish
from bench.reports.plot import Limit, Line, gauge_plot, xy_plot
from bench.verdicts import Curve
from tests.records.making import BOOSTER, gain, gain_run, simple_run, start, step, value

SPEC = {
    "name": "town",
    "title": "Town radio code",
    "clauses": [
        {"id": "4.6", "title": "Red cabinet", "note": "By inspection."},
        {"id": "4.8", "title": "Delay", "checks": ["bda.delay"]},
        {"id": "7.3", "title": "Battery", "checks": ["battery.runtime"]},
        {"id": "8.4", "title": "Gain values", "checks": ["bda.gain", "bda.band_support"]},
    ],
}


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.attributes, self._texts = [], set(), []
        self.feed(next(folder.glob("*.html")).read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self._texts.append(data)


def pages(folder):
    return [" ".join(page.extract_text().split()) for page in PdfReader(next(folder.glob("*.pdf"))).pages]


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    writer = start(
        tmp_path_factory.mktemp("results"),
        required={"bda1": ["bda.delay", "battery.runtime"]},
        specs={"bda1": SPEC},
        simulated=True,
        decision_rule="guarded",
        laboratory={"name": "Test laboratory"},
        technician={"name": "Test technician", "licence": "PG-00-12345"},
    )
    writer.append(
        "instrument", role="dc_load", maker="Rigol", model="DL3021", serial="L7", calibrated="2020-03-01"
    )
    edge = writer.save_curve(Curve("falling edge", np.arange(5) * 1e-6, [0, 0, -6, -40, -40], "s", "dBm"))
    step(writer, "a", value(number=17.2, clause="Town 4.8", curves=[edge]), gain("uplink", 80.1, policy=True))
    writer.append("event", event="retry", role="dc_load")
    writer.close(stopped="Ctrl-C")
    again = RunWriter.resume(writer.folder)
    again.append("resume")
    again.close()
    return finish(writer.folder)


def test_the_first_page_says_what_failed_and_of_what(failed):
    first = pages(failed.folder)[0]
    for words in ("FAIL", "Acme B-80, serial 1001", "ACME-B80", "Town hall, 1 Main St", "Town radio code"):
        assert words in first
    assert "17.20 ± 0.12 µs, limit ≤ 14 µs, Town 4.8" in first


def test_every_page_is_marked_and_numbered(failed):
    found = pages(failed.folder)
    for number, page in enumerate(found, 1):
        for words in ("SIMULATED", failed.seal, failed.id, f"Page {number} of {len(found)}"):
            assert words in page
    assert "End of report" in found[-1]


def test_both_views_hold_every_required_item(failed):
    for text in (Page(failed.folder).text, " ".join(pages(failed.folder))):
        for words in (
            *("-3.20 µs", "78 to 82 dB †", "Policy limit", "Guarded acceptance", "Uplink attenuator 3 dB"),
            *(
                "Rigol DL3021 L7 – 2020-03-01 2021-03-01 expired",
                "PG-00-12345",
                "Signature",
                "Test laboratory",
            ),
            *("Falling edge", "Ctrl-C. Resumed", "Retry", "2 were not tested, and 1 only in part"),
            *(
                "4.6 Red cabinet By inspection.",
                "7.3 Battery Required, but not run",
                "8.4 Gain values Tested in part.",
            ),
        ):
            assert words in text


def test_the_page_needs_nothing_else(failed):
    page = Page(failed.folder)
    assert not {"script", "link", "img", "iframe"} & set(page.tags)
    assert not {"src", "href"} & page.attributes
    assert page.tags.count("svg") == 3


def test_the_pdf_is_archival(failed):
    reader = PdfReader(next(failed.folder.glob("*.pdf")))
    metadata = reader.root_object["/Metadata"].get_data()
    assert re.search(rb"pdfaid:part>2<.*pdfaid:conformance>B<", metadata, re.DOTALL)
    assert reader.root_object["/OutputIntents"]
    for font in reader.pages[0]["/Resources"]["/Font"].values():
        assert "/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"]


def test_a_real_run_is_not_called_simulated(tmp_path):
    finish(folder := simple_run(tmp_path))
    assert "SIMULATED" not in Page(folder).text + " ".join(pages(folder))


def test_an_annual_report_gives_original_gain_todays_and_the_change(tmp_path):
    gain_run(tmp_path, "2020-07-01", 80.4)
    folder = gain_run(
        tmp_path, "2021-07-01", 79.1, baseline=find_baseline(BOOSTER, simulated=False, results=tmp_path)
    )
    finish(folder, ["html"])
    assert "uplink, 151.175 MHz 80.4 dB 79.1 dB -1.30 ± 0.12 dB ±2 dB PASS" in Page(folder).text
    assert "measured on 2020-07-01" in Page(folder).text


@pytest.mark.parametrize(
    "name",
    [
        '<script>alert("x")</script>',
        '#panic("x") *b* $x$ \\ ]',
        "{{ 7 * 7 }} &amp;",
        "Zoë Ωμέγα Пожар 消防署",
    ],
)
def test_users_text_stays_text(tmp_path, name):
    dut = BOOSTER | {
        "name": name,
        "maker": name,
        "site": {"name": name},
        "notes": "\0\x1b\ufffe\ue000\u0378\n" + "w" * 300,
    }
    entry = value(name, 17.0, dut=name, reason=name, unit=name, condition={"direction": name})
    finish(
        folder := simple_run(
            tmp_path, entry, duts=[dut], technician={"name": name}, laboratory={"name": name}
        )
    )
    page = Page(folder)
    assert f"Site {name}" in page.text
    assert "script" not in page.tags
    assert f"Site{name}".replace(" ", "") in pages(folder)[0].replace(" ", "")


def test_a_very_long_run_gives_a_short_report_that_hides_no_fail(tmp_path):
    many = [value(number=17.5 if n == 1234 else 10 + n % 3, condition={"n": str(n)}) for n in range(3000)]
    checks = [value(f"own.{n}", 99.0 if n == 150 else 1.0) for n in range(200)]
    finish(folder := simple_run(tmp_path, *many, *checks), ["html"])
    text = Page(folder).text
    assert "n 1234 17.50 ± 0.12 µs" in text
    assert "The worst 20 of 3,000 rows (2,999 pass, 1 fail)" in text
    assert "Check own.150." in text
    assert len(text) < 40_000


def test_many_values_with_limits_of_their_own_are_plotted_as_margins(tmp_path):
    finish(folder := simple_run(tmp_path, *[value(number=n, high=n + 1) for n in range(500)]), ["html"])
    assert "the least margin of about every 2 of its 500 rows" in Page(folder).text


def test_clauses_on_other_equipment_are_not_counted(tmp_path):
    spec = SPEC | {"clauses": [*SPEC["clauses"], {"id": "2.5", "title": "Paging", "checks": ["tx.power"]}]}
    folder = simple_run(tmp_path, specs={"bda1": spec}, checks={"tx.power": {"dut": "transmitter"}})
    finish(folder, ["html"])
    assert "Of the 4 clauses that apply, 3 were not tested" in Page(folder).text


def test_values_are_plotted_over_the_condition_that_was_stepped(tmp_path):
    swept = [value(condition={"temperature": f"{t} °C"}, numbers={"temperature": t}) for t in (-30, 10, 50)]
    finish(folder := simple_run(tmp_path, *swept, value(condition={"supply": "85 %"})), ["html"])
    assert "Temperature (°C)" in Page(folder).text
    assert Page(folder).tags.count("svg") == 2


def test_a_report_that_cannot_be_written_costs_nothing_else(tmp_path):
    folder = simple_run(tmp_path)
    (folder / "report-bda1.html").mkdir()
    with pytest.raises(RecordError, match="radiobench report"):
        finish(folder)
    assert {"results.csv", "summary.json", "report-bda1.pdf"} <= {path.name for path in folder.iterdir()}


def test_thinning_a_trace_keeps_a_spur_one_point_wide():
    y = np.full(200_001, -100.0)
    y[123_457] = -80
    svg = xy_plot([Line("", np.linspace(1e6, 2e6, len(y)), y)], [Limit(-85, True)], "", "Hz", "dBc")
    curve, limit = (
        re.search(f'd="([^"]*)" fill="none" stroke="{c}" stroke-width="1', svg)[1]
        for c in ("#1f5fa8", "#b3261e")
    )
    assert len(svg) < 40_000
    assert min(map(float, re.findall(r" ([\d.]+)", curve))) < float(limit.split()[-1])


@given(
    st.lists(st.tuples(st.floats(), st.floats()), min_size=1, max_size=5),
    st.sampled_from(["Hz", "s", "", "<"]),
)
def test_any_numbers_can_be_drawn(points, unit):
    x, y = np.array(points).T
    drawn = [xy_plot([Line("a", x, y)], [Limit(y, False, x)], "", unit, unit)]
    if np.isfinite(y).all():
        drawn.append(
            gauge_plot([value(number=each, unit=unit, bound="", condition={}) for each in y.tolist()])
        )
    for svg in drawn:
        assert ElementTree.fromstring(svg).get("viewBox")
        assert not re.search(r"nan|inf", svg)
