"""What is asked of a catalogue about one DUT or site."""

import json
from typing import Any

from sqlalchemy import Select, and_, or_, select

from bench.errors import InputError
from bench.records.baselines import Offer
from bench.records.catalogue.database import Catalogue
from bench.records.catalogue.schema import baselines, duts, results, surveys, tests
from bench.records.identity import Described, folded, site_key, unit_key, unit_text
from bench.verdicts.baseline import Baseline

_MOST_LISTED = 8


def find_dut(catalogue: Catalogue, text: str) -> dict[str, Any] | None:
    """The DUT with this serial number, else this name, or with this MODEL/SERIAL or MAKER/MODEL/SERIAL."""
    wanted = folded(text).replace("\0", "\ufffd")
    endings = [wanted[n + 1 :].strip() for n, char in enumerate(wanted) if char == "/"]
    query = select(duts).where(
        or_(duts.c.folded_serial.in_([wanted, *endings]), duts.c.folded_name == wanted)
    )
    with catalogue.reading() as connection:
        rows = [dict(row) for row in connection.execute(query.order_by(duts.c.time.desc())).mappings()]
    found = [row for row in rows if wanted in map(folded, (row["serial"], *_paths(row)))] or [
        row for row in rows if row["folded_name"] == wanted
    ]
    if len(found) > 1:
        listed = "".join(
            f"\n  {_paths(row)[1]}  ({row['name']}: {unit_text(row)})" for row in found[:_MOST_LISTED]
        )
        raise InputError(
            f"{text} could be any of {len(found):,} DUTs. Give a serial number, or one of:{listed}"
        )
    return found[0] if found else None


def _paths(dut: Described) -> tuple[str, str]:
    return f"{dut['model']}/{dut['serial']}", f"{dut['maker']}/{dut['model']}/{dut['serial']}"


def recent_duts(catalogue: Catalogue) -> list[str]:
    """A few DUTs, to suggest to someone who named an unknown one."""
    with catalogue.reading() as connection:
        rows = connection.execute(select(duts).order_by(duts.c.time.desc()).limit(_MOST_LISTED))
        return [f"{row.name} (serial {row.serial})" if row.serial else row.name for row in rows]


def key_of(dut: Described) -> str:
    """The catalogue's key for one of its own rows, or for a DUT file's content."""
    return str(dut.get("dut") or unit_key(dut))


def baseline_offers(catalogue: Catalogue, dut: Described) -> list[Offer]:
    """Every baseline ever offered for a DUT, oldest first."""
    query = select(baselines).where(baselines.c.dut == key_of(dut)).order_by(baselines.c.time)
    with catalogue.reading() as connection:
        return [
            Offer(
                Baseline.from_dict(json.loads(row.content)), row.run, row.time, row.replaces, row.recorded_by
            )
            for row in connection.execute(query)
        ]


def latest_survey(catalogue: Catalogue, dut: Described, *, simulated: bool) -> dict[str, Any] | None:
    """The last ``survey`` entry of a DUT's site, with its ``run`` and ``date``."""
    query = select(surveys).where(surveys.c.site_key == site_key(dut))
    if not simulated:
        query = query.where(~surveys.c.simulated)
    with catalogue.reading() as connection:
        row = connection.execute(
            query.order_by(surveys.c.date.desc(), surveys.c.time.desc()).limit(1)
        ).first()
    return {**json.loads(row.content), "run": row.run, "date": row.date} if row else None


def results_query(dut: Described | None = None) -> Select[Any]:
    """Every row of results with its run and DUT, in order of time; only one DUT's if one is given."""
    own = and_(results.c.run == tests.c.run, or_(results.c.name == tests.c.name, results.c.name == ""))
    query = select(
        *tests.c["time", "date", "run", "purpose", "specification", "simulated"],
        tests.c.name.label("dut"),
        *duts.c["maker", "model", "serial", "site"],
        results.c.check_id.label("check"),
        *results.c["clause", "condition", "value", "unit", "uncertainty", "low", "high", "bound", "margin"],
        *results.c["verdict", "reason"],
        *tests.c["baseline", "baseline_date"],
    ).select_from(tests.join(duts, duts.c.dut == tests.c.dut).join(results, own))
    if dut is not None:
        query = query.where(tests.c.dut == key_of(dut))
    return query.order_by(tests.c.time, tests.c.run, results.c.number)
