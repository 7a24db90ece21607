"""The catalogue's tables, format 1. Times are ISO text in UTC, and dates ISO text in the run's own zone."""

from typing import Any

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, MetaData, Table, Text

metadata = MetaData()


def _texts(*names: str) -> list[Column[Any]]:
    return [Column(name, Text, nullable=False) for name in names]


def _keys(*names: str) -> list[Column[Any]]:
    return [Column(name, Text, primary_key=True) for name in names]


def _flag(name: str, *, key: bool = False) -> Column[Any]:
    return Column(name, Boolean, nullable=False, primary_key=key)


about = Table("radiobench", metadata, Column("format", Integer, primary_key=True, autoincrement=False))

runs = Table(
    "runs",
    metadata,
    *_keys("id"),
    *_texts("folder", "source", "bench", "technician", "time", "verdict", "seal"),
    _flag("simulated"),
    Column("size", BigInteger, nullable=False),  # of the journal: a resumed run replaces its shorter self
    Index("runs_by_folder", "seal", "folder"),
)

# Each DUT as its latest record describes it.
duts = Table(
    "duts",
    metadata,
    *_keys("dut"),
    *_texts("name", "kind", "maker", "model", "serial", "site", "site_key", "time"),
    *_texts("folded_name", "folded_serial"),
    Index("duts_by_name", "folded_name"),
    Index("duts_by_serial", "folded_serial"),
)

# One DUT in one run. `purpose` is a bench run's, else survey, import, baseline, or paper for an entered
# baseline, which counts as a pass on its own date. `baseline` is the run that drift was judged against.
tests = Table(
    "tests",
    metadata,
    *_keys("run", "name"),
    *_texts("dut", "purpose", "specification", "time", "date", "verdict", "baseline", "baseline_date"),
    _flag("simulated"),
    Index("tests_by_dut", "dut", "simulated", "purpose", "verdict", "date", "time"),
)

# The rows of results.csv. An empty `name` belongs to every DUT of the run.
results = Table(
    "results",
    metadata,
    *_keys("run"),
    Column("number", Integer, primary_key=True, autoincrement=False),
    *_texts("name", "check_id", "clause", "condition"),
    *(Column(name, Double) for name in ("value", "uncertainty", "low", "high", "margin")),
    *_texts("unit", "bound", "verdict", "reason"),
)

baselines = Table(
    "baselines",
    metadata,
    *_keys("dut", "run"),
    *_texts("time", "recorded_by", "content"),
    _flag("replaces"),
    Index("baselines_by_run", "run"),
)

surveys = Table(
    "surveys",
    metadata,
    *_keys("site_key", "run"),
    *_texts("site", "time", "date", "verdict", "content"),
    _flag("simulated"),
    Index("surveys_by_run", "run"),
)

# Each instrument, reference and path part as its latest record describes it.
instruments = Table(
    "instruments",
    metadata,
    *_keys("instrument"),
    _flag("simulated", key=True),
    *_texts("bench", "role", "maker", "model", "serial", "calibrated", "due", "time"),
)
