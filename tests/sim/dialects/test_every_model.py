"""What holds for every dialect."""

import contextlib
import random
import re

import pytest

from bench.sim.scpi.headers import look_up
from tests.sim.desk import Desk

SCPI_MODELS = {
    "spectrum_analyzer": [
        "N9030B",
        "FSW-26",
        "FSV-7",
        "FSV3007",
        "FPL1003",
        "SSA3021X",
        "SVA1032X",
        "DSA875",
    ],
    "signal_generator": ["N5183B", "N5181A", "SMB100A", "SMA100B", "SSG3021X", "DSG815"],
    "power_meter": ["N1913A", "U2000A", "NRP18SN"],
    "dc_supply": ["E36312A", "DP832"],
    "dc_load": ["DL3021", "SDL1030X"],
    "chamber": ["F4T"],
}
every_model = pytest.mark.parametrize(
    ("role", "model"), [(r, m) for r, ms in SCPI_MODELS.items() for m in ms]
)
ARGUMENTS = [
    "",
    "0",
    "1",
    "-1",
    "300",
    "1e15",
    "MIN",
    "ON",
    "'x'",
    "(@1)",
    "TRACE1",
    "IQ",
    "BASIC",
    "ADEM",
    "1,1",
]


def spelt_out(pattern):
    return re.sub(r"<(\d+)[-\d]*>", r"\1", re.sub(r"\|\w+|[][]", "", pattern))


@every_model
def test_it_names_its_model_and_a_simulated_serial_number(role, model):
    fields = [field.strip(' "') for field in getattr(Desk(**{role: model}), role)("*IDN?").split(",")]
    assert (len(fields), fields[1], fields[2][:3]) == (4, model, "SIM")


@every_model
def test_every_command_can_be_reached_and_no_argument_breaks_it(role, model):
    desk = Desk(**{role: model})
    panel, chance = getattr(desk, role), random.Random(model)
    for mark, table in zip(("", "?"), panel.instrument._tables, strict=True):
        for pattern in table:
            look_up(table, tuple(spelt_out(pattern).upper().lstrip(":").split(":")))
            for argument in ["", *chance.sample(ARGUMENTS, 3)]:
                with contextlib.suppress(TimeoutError):
                    reply = panel.raw(f"{spelt_out(pattern)}{mark} {argument}")
                    assert reply.endswith(b"\n") or not reply
    assert not desk.world.damage


def test_a_model_that_is_not_simulated_is_refused_with_examples():
    with pytest.raises(ValueError, match=r"instruments\.dc_load\.model: .*'N9020B'.*DL3031A, SDL1020X"):
        _ = Desk(dc_load="N9020B").dc_load
