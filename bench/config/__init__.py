"""Bench, DUT and specification files, read into typed models. The built-in ones are in ``data``."""

from bench.config.bench import Bench, load_bench
from bench.config.booster import Battery, Booster, Link
from bench.config.checks import PURPOSES, Check, Purpose, built_in_checks
from bench.config.duts import Dut, dut_from_dump, load_dut
from bench.config.reading import built_in, dump_toml
from bench.config.spec import Rule, Specification, load_spec
from bench.config.transmitter import Transmitter

__all__ = [
    "PURPOSES",
    "Battery",
    "Bench",
    "Booster",
    "Check",
    "Dut",
    "Link",
    "Purpose",
    "Rule",
    "Specification",
    "Transmitter",
    "built_in",
    "built_in_checks",
    "dump_toml",
    "dut_from_dump",
    "load_bench",
    "load_dut",
    "load_spec",
]
