"""One behaviour for every switch box, and the step attenuator's."""

import pytest

from instruments.errors import Unsupported
from tests.instruments.conftest import MODELS


@pytest.fixture(params=MODELS["switch"])
def switch(request, desk):
    return desk.start(switch=request.param).open("switch")


def test_one_section_moves_and_no_other(switch, desk):
    expected = dict.fromkeys(switch.sections, 0)
    for section in switch.sections:
        for position in switch.positions:
            switch.set(section, position)
            expected[section] = position
            assert desk.device("switch") == switch.state == expected


def test_parks_the_sections_named_or_all(switch, desk):
    switch.set_many({"A": 1, "B": 1})
    switch.interlock = lambda *_: pytest.fail("asked")
    switch.make_safe(sections=["B"])
    assert (desk.device("switch")["A"], desk.device("switch")["B"]) == (1, 0)
    switch.make_safe()
    assert not any(desk.device("switch").values())


def test_the_interlock_sees_each_step_before_it_is_made(switch, desk):
    seen = []
    switch.interlock = lambda _, intended: seen.append(
        (intended["A"], intended["B"], desk.device("switch")["B"])
    )
    switch.set_many({"B": 1, "A": 1})
    switch.set("A", 1)
    assert seen == [(0, 1, 0), (1, 1, 1)]


@pytest.mark.parametrize("positions", [{"A": 1, "Z": 1}, {"A": 1, "B": 5}])
def test_a_bad_request_moves_nothing(switch, desk, positions):
    with pytest.raises(Unsupported, match="must be one of"):
        switch.set_many(positions)
    assert not any(desk.device("switch").values())


def test_attenuation_rounds_up_and_is_safe_at_its_highest(desk):
    attenuator = desk.open("step_attenuator")
    seen = []
    attenuator.interlock = lambda _, intended: seen.append(intended)
    assert attenuator.set_attenuation("10.1 dB") == desk.device("step_attenuator")["attenuation"] == 10.25
    with pytest.raises(Unsupported, match="is outside"):
        attenuator.set_attenuation(91)
    attenuator.make_safe()
    assert (seen, attenuator.state, desk.device("step_attenuator")["attenuation"]) == ([10.25], 90, 90)
