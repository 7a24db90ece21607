"""The report's sections for a coverage survey."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from bench.errors import InputError
from bench.formats.picture import Picture, read_picture
from bench.records import Run
from bench.records.folder import inside
from bench.reports import wording
from bench.reports.model import Block, Cell, Facts, Figure, Paragraph, Section, Table
from bench.reports.survey_drawing import READINGS, draw_grid, draw_key, draw_picture, reading_text

Entry = dict[str, Any]


def sections(run: Run, dut: str) -> list[Section]:
    """The survey's summary, its comparison with the last one, and each floor's drawings."""
    found = [entry for entry in run.entries("survey") if entry["dut"] == dut]
    if not found:
        return []
    survey = found[-1]  # a resumed run may have judged it again

    @cache
    def picture(name: str | None) -> Picture | None:
        try:
            return read_picture(inside(run.folder, name)) if name else None
        except InputError:  # the seal reports a lost attachment; the grid is drawn without it
            return None

    parts = [Section("Coverage survey", list(_summary(survey)), verdict=survey["verdict"], new_page=True)]
    parts.append(Section("Compared with the last survey", list(_comparison(survey)), level=2))
    for floor in survey["floors"]:
        grids = [grid for area in floor["areas"] for grid in area["grids"]]
        blocks: list[Block] = []
        whole = picture(floor["plan"])
        if whole and len(grids) > 1:
            blocks.append(Figure(draw_picture(whole), f"Plan of floor {floor['floor']}."))
        for grid in grids:
            plan = picture(grid["plan"]) or (whole if len(grids) == 1 else None)
            critical = {
                number: point
                for number, point in enumerate(floor["critical"], 1)
                if len(grids) == 1 or point.get("sector", "") == grid["sector"]
            }
            title = f"Floor {floor['floor']}" + (f", sector {grid['sector']}" if grid["sector"] else "")
            for svg, part, width in draw_grid(grid, critical, survey["thresholds"], plan):
                blocks.append(Figure(svg, f"{title}{part}.", width))
        blocks += [Paragraph(f"{wording.capital(why)}.", floor["verdict"]) for why in floor["reasons"]]
        blocks += _critical(floor)
        parts.append(Section(f"Floor {floor['floor']}", blocks, level=2, verdict=floor["verdict"]))
    return parts


def _summary(survey: Entry) -> Iterator[Block]:
    yield Facts(
        [
            ("File", survey["source"]),
            ("Surveyed", survey["surveyed"] or "not given"),
            ("Meter", survey["meter"] or "not given"),
            ("Meter calibrated", survey["calibrated"] or "not given: not verified"),
        ]
    )
    yield Table(("Rule", ""), [list(row) for row in survey["rule"]], (1, 4))
    rows: list[list[str | Cell]] = []
    for floor in survey["floors"]:
        failed = sum(point["state"] == "fail" for point in floor["critical"])
        critical = f"{failed} of {len(floor['critical'])}" if floor["critical"] else "none listed"
        for area in floor["areas"]:
            rows.append(
                [
                    floor["floor"] + (f", sector {area['sector']}" if area["sector"] else ""),
                    "finer" if area["finer"] else "first",
                    *(str(area[key]) for key in ("cells", "failed", "allowed")),
                    _verdict(area["verdict"]),
                    critical if area is floor["areas"][0] else "",
                    _verdict(floor["verdict"]) if area is floor["areas"][0] else "",
                ]
            )
    headings = (
        "Floor",
        "Grid",
        "Cells",
        "Failed",
        "Allowed",
        "Grid's verdict",
        "Critical failed",
        "Floor's verdict",
    )
    yield Table(headings, rows, (3, 1.5, 1.4, 1.5, 1.9, 3.2, 2.6, 3.2), right=(2, 3, 4))
    for note in survey["notes"]:
        yield Paragraph(note)
    yield Paragraph("Readings are compared with the thresholds as written, with no guard band.", "quiet")
    yield Figure(draw_key(), "Key to the drawings. DL and UL are the downlink and uplink levels in dBm.")


def _verdict(word: str) -> Cell:
    return Cell(wording.verdict(word), word)


def _critical(floor: Entry) -> list[Block]:
    if not floor["critical"]:
        declared = floor["critical_verdict"] == "pass"
        return [Paragraph("This floor is declared to have no critical points.", "quiet")] if declared else []
    words = {"pass": "pass", "fail": "fail", "untested": "inconclusive"}
    rows = []
    for number, point in enumerate(floor["critical"], 1):
        result = _verdict(words[point["state"]])
        if floor["critical_verdict"] is None:
            result = Cell("INFO", "info", "under the threshold" if point["state"] == "fail" else "")
        readings = [
            Cell(reading_text(point, name), "fail" if name in point.get("short", ()) else "")
            for name in READINGS
        ]
        place = "r{}c{}".format(*point["at"]) if point.get("at") else "–"
        rows.append([Cell(str(number)), Cell(point["name"]), Cell(place), *readings, result])
    headings = ("No.", "Critical point", "Cell", "DL (dBm)", "UL (dBm)", "DAQ", "Result")
    return [Table(headings, rows, (0.8, 5, 1.4, 2, 2, 1.2, 3), right=(3, 4, 5))]


def _comparison(survey: Entry) -> Iterator[Block]:
    last = survey.get("previous")
    if not last:
        yield Paragraph(survey.get("not_compared") or "No earlier survey of this site is on record.")
        return
    when = f" of {last['surveyed']}" if last["surveyed"] else ""
    yield Paragraph(f"The survey{when} ({last['run']}) had the verdict {wording.verdict(last['verdict'])}.")
    rows: list[list[str | Cell]] = []
    for now, then in zip(survey["floors"], last["floors"], strict=True):
        cells, failed = (sum(area[key] for area in now["areas"]) for key in ("cells", "failed"))
        today = Cell(wording.verdict(now["verdict"]), now["verdict"], f"{failed} of {cells} failed")
        if then["verdict"] is None:
            rows.append([now["floor"], "not surveyed", today, "–", "–", "–", "–"])
            continue
        changes = [then["median_change_db"][level] for level in ("downlink", "uplink")]
        lists = [_some(then[key]) for key in ("newly_failing", "recovered")]
        rows.append(
            [
                now["floor"],
                Cell(
                    wording.verdict(then["verdict"]),
                    then["verdict"],
                    f"{then['failed']} of {then['cells']} failed",
                ),
                today,
                *("–" if change is None else f"{change:+.1f} dB" for change in changes),
                *(Cell(text, note="" if then["same_grid"] else "the grids differ") for text in lists),
            ]
        )
    headings = ("Floor", "Then", "Now", "Median DL", "Median UL", "Newly failing", "Recovered")
    yield Table(headings, rows, (1.5, 3, 3, 2, 2, 3.2, 3.2), right=(3, 4))
    if last["dropped"]:
        yield Paragraph(f"Floors surveyed then and not now: {_some(last['dropped'])}.", "incomplete")


def _some(names: list[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "") or "–"
