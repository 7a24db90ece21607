"""The plans, as a user runs them."""

from tests.methods.certification.conftest import CHECKS
from tests.plugin.conftest import PLANS, User

FILING = ("--bench=lab1", "--bench-spec=fcc-part90", "--bench-purpose=certification")


def test_a_filing_passes_with_a_trace_for_each_value_and_the_search_leaves_nothing_behind(tmp_path):
    ran = User(tmp_path).pytest(PLANS / "bda", *FILING, "--bench-dut=bda1", "--bench-envelope=0.3")
    assert ran.status == 0, ran.output
    assert ran.summary["verdict"] == "pass"
    values = [each for each in ran.journal("value") if not each["check"].startswith("bda.envelope")]
    assert {each["check"] for each in values} == {f"bda.{check}" for check in CHECKS}
    assert all(each["curves"] and each["clause"].startswith("47 CFR 90.219") for each in values)
    assert ran.verdicts("bda.envelope") == ["pass", "pass"]
    assert len(ran.verdicts("bda.envelope_gain")) == len(ran.verdicts("bda.envelope_power")) > 20
    assert [path.name for path in tmp_path.iterdir()] == ["results"]


def test_a_band_that_no_rule_covers_is_refused_before_anything_is_on(tmp_path):
    user = User(tmp_path)
    user.write(
        "duts/odd.toml",
        """
        format = 1
        extends = "bda1"
        [uplink]
        channels = ["220.1 MHz"]
        passbands = [["220 MHz", "220.2 MHz"]]
        """,
    )
    ran = user.pytest(PLANS / "bda", *FILING, "--bench-dut=odd")
    assert (ran.status, ran.folders) == (4, [])
    assert "its frequency is 220.1 MHz" in ran.output
