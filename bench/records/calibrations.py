"""Everything in a run that has a calibration date: instruments, the frequency reference and path parts."""

from collections.abc import Iterator
from datetime import date, timedelta

from bench.records.journal import Entry
from bench.records.run import Run

_CERTIFICATE_LASTS = timedelta(days=365)


def calibrated_items(run: Run) -> Iterator[Entry]:
    """Each with ``role``, ``calibrated`` and ``due``; instruments with maker, model and serial too."""
    bench = run.header.get("bench") or {}
    yield from map(_dated, run.instruments.values())
    others = {"reference": bench.get("reference"), **(bench.get("parts") or {})}
    for name, item in others.items():
        if item and item.get("calibrated") and name not in run.instruments:
            yield _dated(item | {"role": name, "model": item.get("model") or item.get("label"), "part": True})


def _dated(item: Entry) -> Entry:
    calibrated, due = item.get("calibrated") or "", item.get("due") or ""
    if calibrated and not due:
        try:
            due = (date.fromisoformat(calibrated) + _CERTIFICATE_LASTS).isoformat()
        except ValueError:
            due = ""
    return item | {"calibrated": calibrated, "due": due}
