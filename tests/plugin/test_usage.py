"""What is refused before any instrument is touched."""

import socket

import pytest

from tests.plugin.conftest import PLANS


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([], "Benches: field1, field2, lab1, lab2"),
        (["--bench=lab9"], "there is no bench 'lab9'"),
        (
            ["--bench=lab1", "--bench-dut=bad.toml"],
            "bad.toml: rated_powr: unknown key (did you mean 'rated_power'?)",
        ),
        (["--bench=lab1", "--bench-sim", "tx.power=47"], "tx.power_dbm"),
        (["--bench=field1", "--bench-spec=ufgs-16755a"], "applies to none"),
        (["--bench=lab1", "-p", "xdist.plugin", "-n", "2"], "same instruments"),
    ],
)
def test_a_usage_error(user, arguments, said):
    user.write("bad.toml", 'extends = "tx1"\nrated_powr = "50 W"')
    ran = user.pytest(PLANS / "transmitter", *arguments)
    assert (ran.status, ran.folders) == (pytest.ExitCode.USAGE_ERROR, [])
    assert said in ran.output
    assert "Traceback" not in ran.output


def test_an_unrelated_run_loads_nothing_heavy(user):
    user.write(
        "test_other.py",
        """
        import sys, pytest

        @pytest.fixture
        def record():
            return "the user's own"

        def test_other(record):
            assert record == "the user's own"
            assert not {"numpy", "pint", "pydantic", "pyvisa", "bench.config"} & set(sys.modules)
        """,
    )
    assert user.pytest().status == 0


def test_an_instrument_that_does_not_answer_is_an_error_of_each_check(user):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        user.write("mine.toml", f'duts = ["bda1"]\n[instruments.signal_generator]\naddress = "{address}"')
        ran = user.pytest(PLANS / "bda", "--bench=mine.toml", "-k", "test_gain")
    assert (ran.status, set(ran.verdicts("bda.gain"))) == (1, {"error"})
    assert ran.output.count(f"signal_generator at {address}") == 1


def test_a_dut_of_which_nothing_is_required_is_named_beside_the_verdict(user):
    ran = user.pytest(PLANS / "battery", "--bench=lab1", "--bench-purpose=annual")
    assert ran.status == 0, ran.output
    assert list(ran.summary["duts"]) == ["bda1"]
    assert "tx1 was not verified" in ran.output.partition("Verdict:")[2]
