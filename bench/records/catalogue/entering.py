"""Enters a run into a catalogue. Doing so twice, or in any order, gives the same catalogue."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Table, select

from bench.errors import InputError
from bench.records.baselines import offered
from bench.records.calibrations import calibrated_items
from bench.records.catalogue import schema
from bench.records.catalogue.database import Catalogue
from bench.records.identity import folded, site_key, site_text, unit_key
from bench.records.run import Run, condition_text, overall

Row = dict[str, Any]

_ROWS_AT_ONCE = 2000
_LONGEST_INDEXED = 400  # characters; PostgreSQL refuses index entries of over 2,700 bytes


def enter(catalogue: Catalogue, run: Run, *, again: bool = False) -> bool:
    """Add a run. False if the catalogue has it already, or a later state of it; ``again`` re-reads it."""
    if run.damage:
        raise InputError(f"{run.folder} is not entered, because it is damaged: {run.damage[0]}")
    runs = schema.runs
    with catalogue.writing() as connection:
        known = connection.execute(select(runs.c.size, runs.c.seal).where(runs.c.id == run.id)).first()
        if known:
            theirs, ours = (known.size, bool(known.seal)), (run.size, bool(run.seal))
            if theirs == ours and known.seal != run.seal:
                raise InputError(
                    f"{run.folder} is not entered: the catalogue has this run under another seal"
                )
            if theirs > ours or (theirs == ours and not again):
                return False
            connection.execute(runs.delete().where(runs.c.id == run.id))
            for table in (schema.tests, schema.results, schema.baselines, schema.surveys):
                connection.execute(table.delete().where(table.c.run == run.id))
        try:
            _insert(connection, run)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"{run.folder} is not entered: its journal has an entry that is not whole"
            ) from error
    return True


def _insert(connection: Connection, run: Run) -> None:
    def add(table: Table, **row: Any) -> None:
        connection.execute(table.insert(), _storable(row))

    header, time = run.header, run.header["time"]
    date = run.local(time).date().isoformat()
    bench = (header.get("bench") or {}).get("name")
    common = {"time": time, "simulated": run.simulated}
    add(
        schema.runs,
        id=run.id,
        folder=run.folder.resolve().name,
        source=header.get("source"),
        bench=bench,
        technician=(header.get("technician") or {}).get("name"),
        verdict=run.verdict,
        seal=run.seal,
        size=run.size,
        **common,
    )
    used = {entry["dut"]: entry["baseline"] for entry in run.entries("baseline_used")}
    offers = dict(offered(run))
    source = header.get("source") or "bench"
    for name, dut in (run.duts or {"": {"name": ""}}).items():
        _keep_latest(connection, schema.duts, _dut_row(dut) | {"time": time})
        purpose = header.get("purpose") if source == "bench" else source
        test = {"purpose": purpose, "date": date, "verdict": run.dut_verdict(name)}
        if offer := offers.get(name):
            content = json.dumps(offer.baseline.to_dict())
            add(
                schema.baselines,
                dut=unit_key(dut),
                run=run.id,
                time=offer.time,
                recorded_by=offer.by,
                replaces=offer.replaces,
                content=content,
            )
            if offer.baseline.entered:
                test = {"purpose": "paper", "date": offer.baseline.date, "verdict": "pass"}
        add(
            schema.tests,
            run=run.id,
            name=name,
            dut=unit_key(dut),
            specification=((header.get("specs") or {}).get(name) or {}).get("name"),
            baseline=used.get(name, {}).get("run"),
            baseline_date=used.get(name, {}).get("date"),
            **test,
            **common,
        )
    for key, survey in _surveys(run, date).items():
        add(schema.surveys, site_key=key, run=run.id, **survey, **common)
    for item in calibrated_items(run):
        row = {key: item.get(key) for key in ("role", "maker", "model", "serial", "calibrated", "due")}
        key = unit_key(item | {"name": f"{bench} {item['role']}"})
        _keep_latest(connection, schema.instruments, row | common | {"instrument": key, "bench": bench})
    _insert_results(connection, run)


def _dut_row(dut: Row) -> Row:
    return {key: dut.get(key) for key in ("name", "kind", "maker", "model", "serial")} | {
        "dut": unit_key(dut),
        "site": site_text(dut),
        "site_key": site_key(dut),
        "folded_name": folded(dut["name"])[:_LONGEST_INDEXED],
        "folded_serial": folded(dut.get("serial"))[:_LONGEST_INDEXED],
    }


def _surveys(run: Run, date: str) -> dict[str, Row]:
    found = {}
    for entry in run.entries("survey"):
        name = entry.get("dut") or ""
        dut = run.duts.get(name) or next(iter(run.duts.values()), {})
        tallies = [t for (who, check), t in run.checks.items() if who == name and check.startswith("survey")]
        if site_key(dut):
            found[site_key(dut)] = {
                "site": site_text(dut),
                "date": entry.get("surveyed") or date,
                "verdict": overall({verdict for tally in tallies for verdict in tally.counts}),
                "content": json.dumps(entry),
            }
    return found


def _keep_latest(connection: Connection, table: Table, row: Row) -> None:
    row = _storable(row)
    same = [column == row[column.name] for column in table.primary_key]
    if (connection.scalar(select(table.c.time).where(*same)) or "") <= row["time"]:
        connection.execute(table.delete().where(*same))
        connection.execute(table.insert(), row)


def _storable(row: Row) -> Row:
    """Absent text is empty, and NUL, which PostgreSQL refuses, is replaced."""
    return {
        key: value if isinstance(value, bool) or key == "size" else _text(value) for key, value in row.items()
    }


def _text(value: object) -> str:
    return "" if value is None else str(value).replace("\0", "\ufffd")


def _insert_results(connection: Connection, run: Run) -> None:
    """Tuples go straight to the driver, which takes half the time of binding by name."""
    columns = ", ".join(connection.dialect.identifier_preparer.quote(c.name) for c in schema.results.columns)
    marks = ", ".join(
        ["?" if connection.dialect.paramstyle == "qmark" else "%s"] * len(schema.results.columns)
    )
    rows = _result_rows(run)
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        connection.exec_driver_sql(f"INSERT INTO results ({columns}) VALUES ({marks})", block)


def _result_rows(run: Run) -> Iterator[tuple[Any, ...]]:
    run_id = run.id
    for number, row in enumerate(run.rows()):
        before = (row["dut"], row["check"], row["clause"], condition_text(row))
        after = (row["unit"], row["bound"], row["verdict"], row["reason"])
        if "\0" in "".join(before + after):
            before, after = tuple(map(_text, before)), tuple(map(_text, after))  # type: ignore[assignment]
        yield (
            run_id,
            number,
            *before,
            row["value"],
            row["uncertainty"],
            row["low"],
            row["high"],
            row["margin"],
            *after,
        )
