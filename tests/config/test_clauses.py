"""The page of clauses, and the lists in the specification files that it is made from."""

import runpy
from pathlib import Path

import pytest

from bench.config import load_spec

SCRIPT = Path(__file__).parents[2] / "docs" / "clauses.py"
SPECS = ["ufgs-16755a", "londonderry", "seattle", "clark-county", "fcc-part90"]


def test_the_page_is_current():
    script = runpy.run_path(str(SCRIPT))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run: python docs/clauses.py"


@pytest.mark.parametrize("name", SPECS)
def test_a_clause_counts_as_covered_only_by_checks_that_the_specification_runs(name):
    spec = load_spec(name)
    claimed = {check for clause in spec.clauses for check in clause.checks}
    limited = {limit.check for limit in spec.limits}
    assert {check for check in claimed if not (check.startswith("survey.") and spec.survey)} <= limited
