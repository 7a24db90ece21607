"""Rules that hold for every family of every kind."""

import json
import subprocess
import sys

import pytest

from instruments.errors import Unsupported
from instruments.link.wire import WireLog, read_wire_log
from instruments.registry import KINDS, families
from tests.instruments.conftest import EVERY_MODEL


@pytest.mark.parametrize(("role", "model"), EVERY_MODEL)
def test_self_check_sends_every_setting_and_turns_nothing_on(desk, tmp_path, role, model):
    desk.start(**{role: model})
    with WireLog(tmp_path / "wire.log") as wire:
        driver = desk.open(role, wire=wire)
        assert driver.self_check() == []
    assert (driver.identity.model, driver.identity.serial[:3]) == (model, "SIM")
    assert not desk.events
    json.dumps(driver.settings, allow_nan=False)

    sent = {entry.text for entry in read_wire_log(tmp_path / "wire.log") if entry.mark == ">"}
    for name, setting in driver.commands.items():
        start = setting.write.partition("{}")[0]
        assert any(line.startswith(start) for line in sent), f"{name} was never sent"
        assert name not in driver.outputs or setting.command(True) not in sent


@pytest.mark.parametrize(("role", "model"), EVERY_MODEL)
def test_opening_changes_nothing(desk, role, model):
    desk.start(**{role: model})
    before = desk.device(role)
    driver = desk.open(role)
    assert driver.state == driver.state
    assert desk.device(role) == before


def test_every_family_is_in_the_suite(desk):
    seen = {type(desk.start(**{role: model}).open(role)) for role, model in EVERY_MODEL}
    by_name_only = {"watlow-f4t-cascade"}
    assert {family.name for kind in KINDS for family in families(kind) if family not in seen} <= by_name_only


def test_accuracy_is_each_drivers_own(desk):
    desk.open("spectrum_analyzer").accuracy["level"] = 9.0
    assert desk.open("spectrum_analyzer").accuracy["level"] == 0.4


def test_a_missing_option_is_named(desk):
    generator = desk.start({"signal_generator.lacks": "UNT"}).open("signal_generator")
    with pytest.raises(Unsupported, match=r"signal_generator at TCPIP.*FM.*lacks the option"):
        generator.set_fm("3 kHz", "1 kHz")
    generator.configure(1e8, -30)


@pytest.mark.parametrize(
    ("role", "model", "option", "lost"),
    [
        ("signal_generator", "N5181B", "UNT", {"fm"}),
        ("signal_generator", "N5181B", "UNW", {"pulse", "pulse_output"}),
        ("signal_generator", "SMB100A", "K23", {"pulse", "pulse_output"}),
        ("signal_generator", "SMA100B", "K720", {"fm"}),
        ("signal_generator", "SSG3032X", "PU", {"pulse", "pulse_output"}),
        ("signal_generator", "DSG830", "PUM", {"pulse", "pulse_output"}),
        ("spectrum_analyzer", "N9020B", "P03", {"preamp"}),
        ("spectrum_analyzer", "FSV-13", "B24", {"preamp"}),
    ],
)
def test_the_self_check_finds_a_missing_option_and_nothing_else(desk, role, model, option, lost):
    driver = desk.start({f"{role}.lacks": option}, **{role: model}).open(role, timeout=1)
    before = driver.capabilities
    (problem,) = driver.self_check()
    assert "option" in problem
    assert before - driver.capabilities == lost


def test_making_safe_does_not_import_pint(desk):
    places = [(role, entry.kind, entry.address) for role, entry in desk.sim.bench.instruments.items()]
    script = f"""
import sys, instruments
for place in {places!r}:
    instruments.open_instrument(*place).make_safe()
print(sorted({{"pint", "scipy", "pandas", "pydantic", "bench"}} & set(sys.modules)))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout.strip() == "[]"
