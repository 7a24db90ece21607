"""A user's own test file, with check ids of its own."""

import re
import xml.etree.ElementTree as ET

import pytest

from tests.plugin.conftest import User

PLAN = """
    import numpy, pint, pytest

    def test_text(record):
        record("my.text", "80 dB", low="78 dB", high="82 dB", port="=1+1", frequency="151.175 MHz")
        record("my.stated", "13.95 ± 0.1 us", high="0.014 ms")
        record("my.info", pint.Quantity(3, "V"))

    def test_every_point(record):
        for volts in (1, 9, 2):
            record("my.points", f"{volts} V", high="5000 mV", point=numpy.int64(volts))

    def test_nan(record):
        record("my.nan", pint.Quantity(float("nan"), "dB"), low="0 dB", high="1 dB")

    def test_kinds(record):
        record("my.kinds", "1 ppm", high="3 dB")

    def test_bare(record):
        record("my.bare", 80, low="70 dB")

    def test_exits(record):
        record("my.exits", "1 V", high="2 V")
        raise SystemExit(0)

    def test_subtest(record, subtests):
        record("my.subtest", "1 V", high="2 V")
        with subtests.test():
            raise ValueError

    def test_own_limits_do_not_stand_for_a_clause(record):
        record("tx.deviation", "50 kHz", high="60 kHz")
        record("bda.oscillation", "1 ms", high="1 h")
        record("my.\\udcff", "1 V")

    def test_limit_from_the_specification(record):
        record("bda.delay", "17.2 ± 0.1 µs", direction="uplink")

    @pytest.mark.check("my.forgotten")
    def test_forgets():
        pass

    @pytest.mark.check("my.crash")
    def test_crashes_with_a_source_on(station, bda, signal_generator):
        signal_generator.set_frequency("151.175 MHz")
        signal_generator.set_level("-90 dBm")
        signal_generator.on()
        1 / 0

    def test_finds_it_off(signal_generator, record):
        record("my.off", float(signal_generator.is_on()), high=0)

    @pytest.mark.check("my.lacking")
    def test_lacking(station):
        station.path("no_such_path")
"""


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    user = User(tmp_path_factory.mktemp("own"))
    user.write("anywhere/test_mine.py", PLAN)
    return user.pytest("anywhere", "--bench=lab1", "--junitxml=junit.xml")


def row(ran, check):
    return next(row for row in ran.rows if row["check"] == check)


def test_each_kind_of_value_gets_its_verdict(ran):
    expected = {
        "my.text": ["pass"],
        "my.stated": ["inconclusive"],
        "my.info": ["info"],
        "my.points": ["pass", "fail", "pass"],
        "my.nan": ["inconclusive"],
        "my.kinds": ["error"],
        "my.bare": ["error"],
        "my.exits": ["pass", "error"],
        "my.subtest": ["pass", "error"],
        "tx.deviation": ["pass", "not_run"],
        "bda.oscillation": ["pass"],
        "bda.delay": ["fail"],
        "my.forgotten": ["error"],
        "my.crash": ["error"],
        "my.off": ["pass"],
        "my.lacking": ["inconclusive"],
        "tx.power": ["not_run"],
    }
    assert {check: ran.verdicts(check) for check in expected} == expected
    assert (ran.status, ran.summary["verdict"], ran.summary["simulated"]) == (1, "fail", True)


def test_limits_are_given_in_the_values_unit(ran):
    assert (float(row(ran, "my.points")["high"]), row(ran, "my.points")["unit"]) == (5, "V")
    assert row(ran, "my.text")["condition"] == "port==1+1; frequency=151.175 MHz"


def test_a_failure_reads_like_a_note_and_only_a_crash_has_a_traceback(ran):
    assert "17.20 ± 0.10 µs, limit ≤ 14 µs, Londonderry 4.8" in ran.output
    assert (row(ran, "bda.delay")["dut"], row(ran, "bda.delay")["clause"]) == ("bda1", "Londonderry 4.8")
    assert "the value has no unit" in row(ran, "my.bare")["reason"]
    assert "1 / 0" in ran.output
    assert "station.path(" not in ran.output
    assert not re.search(r'record\("(?!my.exits|my.subtest)', ran.output)


def test_junit_carries_the_values(ran):
    properties = ET.parse(ran.folder.parents[1] / "junit.xml").iterfind(
        ".//testcase[@name='test_text']//property"
    )
    assert "80 dB" in {each.get("name"): each.get("value") for each in properties}["my.text"]


@pytest.mark.parametrize(
    ("marker", "value", "status", "verdict"),
    [("check('my.x')", "1 V", 0, "pass"), ("skip", "1 V", 1, "not_run"), ("xfail", "9 V", 1, "fail")],
)
def test_a_marker_cannot_buy_exit_status_0(user, marker, value, status, verdict):
    user.write(
        "test_mine.py",
        f"""
        import pytest

        @pytest.mark.{marker}
        @pytest.mark.check("my.x")
        def test_x(record):
            record("my.x", "{value}", high="5 V")
        """,
    )
    ran = user.pytest("--bench=field1")
    assert (ran.status, ran.verdicts("my.x")) == (status, [verdict]), ran.output
    assert ran.summary["verdict"] != "pass"  # the specification's own checks were not run
