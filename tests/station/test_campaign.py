"""The fault campaign is worth only as much as its own checks."""

import pytest

from benchmarks.faults import Trial, compare


def trial(status, *rows):
    keys = ("condition", "verdict", "value")
    common = {"check": "bda.gain", "uncertainty": "0.25", "bound": ""}
    return Trial(status, rows=[common | dict(zip(keys, row, strict=True)) for row in rows])


HEALTHY = trial(0, ("up", "pass", "80"), ("down", "pass", "80"))
FAULTY = trial(1, ("up", "fail", "75"), ("down", "pass", "80"))


@pytest.mark.parametrize(
    ("disturbed", "reference", "found"),
    [
        (trial(0, ("up", "pass", "80.1"), ("down", "pass", "80")), HEALTHY, set()),
        (trial(1, ("up", "error", ""), ("down", "pass", "80")), FAULTY, set()),
        (trial(0, ("up", "pass", "80")), HEALTHY, {"false pass"}),
        (trial(0, ("down", "pass", "80")), FAULTY, {"false pass"}),
        (trial(2, ("up", "pass", "80")), FAULTY, {"false pass"}),
        (trial(2, ("up", "pass", "81")), HEALTHY, {"wrong number"}),
        (trial(1, ("up", "fail", "0")), HEALTHY, {"wrong number"}),
    ],
)
def test_it_finds_unearned_passes_and_wrong_numbers(disturbed, reference, found):
    compare(disturbed, reference)
    assert {kind for kind, _ in disturbed.findings} == found
