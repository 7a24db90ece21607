import pytest

from bench.errors import InputError
from bench.session import Subjects


def test_certification_is_never_judged_by_a_local_specification():
    subjects = Subjects.load(["tx1", "bda1"], purpose="certification")
    assert {spec.name for spec in subjects.specs.values()} == {"fcc-part90"}
    assert "tx.mask" in subjects.required["tx1"]
    assert "bda.noise_figure" in subjects.required["bda1"]
    with pytest.raises(InputError, match="no certification rules"):
        Subjects.load(["tx1"], ["ufgs-16755a"], "certification")


def test_a_named_specification_replaces_only_that_of_its_kind():
    subjects = Subjects.load(["tx1", "bda800"], ["clark-county"])
    assert [spec.name for spec in subjects.specs.values()] == ["ufgs-16755a", "clark-county"]


def test_two_duts_cannot_share_a_name():
    with pytest.raises(InputError, match="two DUTs are named 'tx1'"):
        Subjects.load(["tx1", "tx1"])
