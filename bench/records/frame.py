"""Recorded values as a pandas DataFrame."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from bench.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 20_000
_NUMBERS = ("value", "uncertainty", "low", "high", "margin")


def results_frame(
    results: str | Path = "results",
    *,
    catalogue: str | None = None,
    dut: str | None = None,
    check: str | None = None,
) -> "pd.DataFrame":
    """Every row of every run's results.csv, with its run and DUT, oldest first.

    Reads the catalogue in the ``results`` folder, or the one at the URL ``catalogue``. ``dut`` (a name or a
    serial number) and ``check`` narrow it. Simulated runs are included, and marked in ``simulated``.
    """
    import pandas as pd

    from bench.records.catalogue import schema
    from bench.records.catalogue.queries import find_dut, results_query
    from bench.records.filing import chosen_catalogue

    with chosen_catalogue(Path(results), catalogue, warnings.warn) as opened:
        found = find_dut(opened, dut) if dut else None
        if dut and not found:
            raise InputError(f"the catalogue has no DUT with the name or serial number {dut!r}")
        query = results_query(found)
        if check:
            query = query.where(schema.results.c.check_id == check)
        columns = list(query.selected_columns.keys())
        types = dict.fromkeys(_NUMBERS, "float64") | {"simulated": "bool"}
        with opened.reading() as connection:
            rows = connection.execution_options(yield_per=_ROWS_AT_ONCE).execute(query)
            blocks = [pd.DataFrame(block, columns=columns).astype(types) for block in rows.partitions()]
    frame = pd.concat(blocks, ignore_index=True) if blocks else pd.DataFrame(columns=columns).astype(types)
    return frame.assign(time=pd.to_datetime(frame["time"], utc=True, format="ISO8601"))
