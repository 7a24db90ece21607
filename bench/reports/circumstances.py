"""The report's sections on how the run was made: rule, controls, instruments, events, seal and signatures."""

from collections.abc import Iterator
from itertools import islice

from bench.records import Run
from bench.records.calibrations import calibrated_items
from bench.records.journal import Entry
from bench.reports import wording
from bench.reports.model import Block, Cell, Facts, Paragraph, Section, Signatures, Table

_RULES = {
    "guarded": (
        "Guarded acceptance (ILAC-G8:09/2019), with a guard band equal to the expanded uncertainty, w = U. "
        "A value passes when value ± U lies inside the limits, fails when it lies wholly outside them, "
        "and is otherwise inconclusive. The risk that a value which passed is in truth beyond a limit is "
        "at most about 2.5 %."
    ),
    "simple": (
        "Simple acceptance (ILAC-G8:09/2019), w = 0. A value passes when it lies inside the limits, whatever "
        "its uncertainty. For a value on its limit, the risk that it is in truth beyond it is 50 %."
    ),
}
_READING = (
    "Uncertainties are expanded, with k = 2 (about 95 %); a value without one was compared as it stands. "
    "The margin is the distance from the value to the nearer limit. A value after < or > is only a bound. "
    "INFO marks a value that was recorded with no limit. A check that the bench could not have seen fail "
    "is inconclusive, never a pass."
)
_DEPARTURES = ("retry", "gap", "refused", "warning")  # the other events are routine
_MOST_EVENTS = 25


def moment(run: Run, time: str) -> str:
    """A time stamp as it stood on the tester's clock."""
    local = run.local(time)
    return f"{local:%Y-%m-%d %H:%M} {local.tzname()}"


def decision_section(run: Run) -> Section:
    """The decision rule, and how to read a value."""
    rule = str(run.header.get("decision_rule") or "guarded")
    return Section("Decision rule", [Paragraph(_RULES.get(rule, rule)), Paragraph(_READING, "quiet")])


def controls_section(dut: Entry) -> Section | None:
    """The DUT's control settings, operating mode and notes."""
    if dut.get("kind") not in ("transmitter", "booster"):
        return None
    settings = [(wording.words(name), str(value)) for name, value in (dut.get("settings") or {}).items()]
    blocks: list[Block] = [
        Facts(settings) if settings else Paragraph("The DUT file states no control settings.")
    ]
    if dut.get("notes"):
        blocks.append(Facts([("Condition and notes", dut["notes"])]))
    blocks.append(
        Paragraph("As stated by the technician in the DUT file; not read from the equipment.", "quiet")
    )
    return Section("Control settings and operating mode", blocks)


def instruments_section(run: Run) -> Section | None:
    """Each instrument with its serial number and calibration, and the dates of the signal paths."""
    day = run.local(run.last_time).date().isoformat()
    items = list(calibrated_items(run))
    parts = [item for item in items if item.get("part") and item["role"] != "reference"]
    listed = sorted((item for item in items if item not in parts), key=lambda item: not item["calibrated"])
    if not listed:
        return None
    columns = ["Role", "Maker and model", "Serial", "Firmware", "Calibrated", "Due"]
    rows = [_instrument_row(item, day) for item in listed]
    blocks: list[Block] = [Table(columns, rows, (17, 28, 14, 21, 11.5, 11.5))]
    if parts:
        dates = " to ".join(dict.fromkeys(pick(part["calibrated"] for part in parts) for pick in (min, max)))
        what = f"{wording.count(len(parts), 'part')} of the signal paths (cables, pads, filters)"
        text = f"The losses of {what} were calibrated {dates}."
        late = [wording.words(part["role"]) for part in parts if "" < part["due"] < day]
        blocks.append(Paragraph(text + (f" Expired: {', '.join(late)}." if late else ""), "quiet"))
    return Section("Instruments", blocks)


def _instrument_row(item: Entry, day: str) -> list[str | Cell]:
    what = " ".join(str(item[key]) for key in ("maker", "model") if item.get(key))
    if item["role"] == "reference" and item.get("accuracy"):
        what = f"{what or 'Frequency standard'}, ±{wording.plain(item['accuracy'])} ppm"
    return [
        wording.words(item["role"]),
        *(str(text or "–") for text in (what, item.get("serial"), item.get("firmware"))),
        item["calibrated"] or "not stated",
        Cell(item["due"], "fail", "expired") if "" < item["due"] < day else item["due"] or "–",
    ]


def course_section(run: Run) -> Section | None:
    """Departures from an unbroken run: breaks, retries, gaps and an early end."""
    rows = [
        (
            each["stopped"],
            "Break",
            f"{wording.full_stop(each['why'])} Resumed {moment(run, each['resumed'])}.",
        )
        for each in run.breaks
    ]
    total = sum(count for event, count in run.events.items() if event in _DEPARTURES)
    if total:
        notable = (entry for entry in run.entries("event") if entry.get("event") in _DEPARTURES)
        rows += [
            (entry["time"], wording.words(str(entry.get("event"))), _told(entry))
            for entry in islice(notable, _MOST_EVENTS)
        ]
    if run.stopped:
        torn = " Its last line was cut short and is left out." * run.torn
        rows.append((run.last_time, "Stopped", wording.full_stop(run.stopped) + torn))
    if not rows:
        return None
    caption = (
        f"The first {_MOST_EVENTS} of {total:,} events; the journal has all." if total > _MOST_EVENTS else ""
    )
    cells = [[moment(run, time), what, told] for time, what, told in sorted(rows)]
    return Section(
        "Breaks and events", [Table(["Time", "Event", "What happened"], cells, (22, 12, 66), caption=caption)]
    )


def _told(event: Entry) -> str:
    details = {
        key: value
        for key, value in event.items()
        if key not in ("kind", "time", "event") and value not in (None, "")
    }
    said = [str(details.pop(key)) for key in ("text", "message") if key in details]
    said += [
        f"{key.replace('_', ' ')}: {wording.plain(v) if isinstance(v, float) else v}"
        for key, v in details.items()
    ]
    return "; ".join(said)[:600]


def record_section(run: Run) -> Section:
    """Where the evidence is, and how to check it."""
    return Section("The record", [Facts([row for row in _record_facts(run) if row[1]])])


def _record_facts(run: Run) -> Iterator[tuple[str, str]]:
    header = run.header
    bench = header.get("bench") or {}
    yield "Run", run.id
    yield "Date of issue", run.local(run.last_time).date().isoformat()
    yield "Bench", ": ".join(filter(None, (bench.get("name"), bench.get("description"))))
    yield "Bench time", wording.duration(run.bench_time_s) if run.bench_time_s else ""
    yield "Software", str(header.get("software") or "")
    if run.simulated:
        settings = "".join(f"; {key} = {value}" for key, value in (header.get("settings") or {}).items())
        yield "Simulator", f"seed {header['seed']}{settings}" if header.get("seed") is not None else ""
    yield "Seal (SHA-256)", seal_text(run)
    if run.seal:
        yield (
            "To check it",
            "Run “radiobench verify” on the run's folder, and compare the seal that it prints with this one.",
        )


def seal_text(run: Run) -> str:
    """The seal, or why there is none to rely on."""
    if run.damage:
        return "BROKEN: the record is damaged or has changed"
    return run.seal or "none: the run did not close its record"


def signature_section(run: Run) -> Section:
    """Who made the tests and who authorises the report."""
    technician = run.header.get("technician") or {}
    statement = (
        "This run was simulated. It tested no equipment, and must not be filed as a test of any."
        if run.simulated
        else "The undersigned made the tests as recorded here. The results apply only to the item tested, "
        "in the condition in which it was tested. This report may be reproduced only in full."
    )
    blank = [("Signature", ""), ("Date", "")]
    tester = [
        ("Name", technician.get("name") or ""),
        ("Licence no.", technician.get("licence") or ""),
        *blank,
    ]
    boxes = [("Tested by", tester), ("Authorised by", [("Name", ""), ("Position", ""), *blank])]
    return Section("Signatures", [Paragraph(statement), Signatures(boxes)])
