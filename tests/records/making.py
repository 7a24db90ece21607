"""Writes run folders by hand, on any date, and runs the command in this process."""

import contextlib
import io
import sys
from datetime import UTC, datetime
from typing import NamedTuple
from unittest import mock

from bench.cli.app import main
from bench.records import RunWriter

CHANNELS = {"uplink": 151.175e6, "downlink": 156.1125e6}
BOOSTER = {
    "name": "bda1",
    "kind": "booster",
    "maker": "Acme",
    "model": "B-80",
    "serial": "1001",
    "fcc_id": "ACME-B80",
    "site": {"name": "Town hall", "address": "1 Main St"},
    "settings": {"uplink_attenuator": "3 dB"},
}


@contextlib.contextmanager
def on(day):
    """Journal entries are stamped with noon on this day."""
    noon = datetime.fromisoformat(day).replace(hour=12, tzinfo=UTC).timestamp()
    ticks = (noon + n / 100 for n in range(10**9))
    with mock.patch("bench.records.writer.time", lambda: next(ticks)):
        yield


def start(results, steps=(), required=None, duts=(BOOSTER,), **header):
    """A writer whose plan has these steps, each an (id, check) pair or a whole entry."""
    writer = RunWriter.create(results, {"source": "bench", "purpose": "qa", "duts": list(duts), **header})
    plan = [s if isinstance(s, dict) else {"id": s[0], "dut": "bda1", "checks": [s[1]]} for s in steps]
    writer.append("plan", steps=plan, required=required or {})
    return writer


def value(check="bda.delay", number=10.0, low=None, high=14.0, **fields):
    margins = [number - low if low is not None else None, high - number if high is not None else None]
    margin = min((each for each in margins if each is not None), default=None)
    verdict = "info" if margin is None else "pass" if margin >= 0 else "fail"
    entry = {"dut": "bda1", "check": check, "value": number, "unit": "us", "uncertainty": 0.12}
    return entry | {"low": low, "high": high, "margin": margin, "verdict": verdict} | fields


def step(writer, name, *values, outcome="finished", bench_time_s=0.0):
    writer.append("step", id=name)
    for each in values:
        writer.append("value", step=name, **each)
    if outcome:
        writer.append("step_end", id=name, outcome=outcome, bench_time_s=bench_time_s)


def simple_run(results, *values, **header):
    """A sealed run of one step."""
    writer = start(results, **header)
    step(writer, "only", *(values or [value()]))
    writer.close()
    return writer.folder


def kill(writer):
    """Leave the folder as a killed process would."""
    writer._journal.close()


def gain(direction, number, check="bda.gain", low=78.0, high=82.0, **fields):
    frequency = CHANNELS[direction]
    condition = {"direction": direction, "frequency": f"{frequency / 1e6:.7g} MHz"}
    about = {
        "unit": "dB",
        "condition": condition,
        "numbers": {"frequency": frequency},
        "raw": {"input_dbm": -70},
    }
    return value(check, number, low, high, **about | fields)


def gain_run(results, day, uplink=80.0, downlink=80.5, *, dut=BOOSTER, baseline=None, **header):
    """An acceptance test or, given the baseline, an annual one."""
    with on(day):
        header = {"purpose": "annual" if baseline else "acceptance"} | header
        writer = start(results, duts=[dut], **header)
        today = {way: number for way, number in (("uplink", uplink), ("downlink", downlink)) if number}
        values = [gain(way, number, dut=dut["name"]) for way, number in today.items()]
        if baseline:
            writer.append("baseline_used", dut=dut["name"], baseline=baseline.to_dict())
            for way, number in today.items():
                old = baseline.find(way, CHANNELS[way]).gain
                raw = {"baseline_db": old, "gain_db": number}
                values.append(gain(way, number - old, "bda.gain_drift", -2, 2, dut=dut["name"], raw=raw))
        step(writer, "gains", *values)
        writer.close()
    return writer.folder


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def radiobench(*arguments, stdin=""):
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["radiobench", *map(str, arguments)]),
        mock.patch.object(sys, "stdin", io.StringIO(stdin)),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as ended:
            return Ran(ended.code, out.getvalue(), err.getvalue())
    raise AssertionError("the command gave no exit status")
