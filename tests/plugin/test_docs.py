"""The examples in the docs on plans and files."""

import re

from bench.config import load_dut, load_spec
from tests.plugin.conftest import PLANS

DOCS = PLANS.parent / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_example_plans_pass(user):
    for number, block in enumerate(blocks("plans.md", "python")):
        user.write(f"test_{number}.py", block)
    ran = user.pytest("--bench=lab1")
    assert ran.status == 0, ran.output
    assert ran.verdicts("site.edge_gain") == ran.verdicts("site.cold_power") == ["pass", "pass"]


def test_the_example_files_mean_what_they_say(user, monkeypatch):
    monkeypatch.chdir(user.folder)
    for block in blocks("files.md", "toml"):
        user.write(block.splitlines()[0].removeprefix("# "), block)
    spec, bda = load_spec("strict"), load_dut("bda1")
    assert load_dut("pager7").rated_power == 50
    assert [spec.rule("bda.delay", bda, {"direction": way}).high for way in ("uplink", "downlink")] == [
        10,
        14,
    ]
    assert "site.ripple" in spec.required(bda, "acceptance")
    assert "site.ripple" not in spec.required(bda, "qa")


def test_every_link_leads_to_a_page():
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
