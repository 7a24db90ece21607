"""radiobench baseline."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli import records as shared
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.records.baselines import Offer
    from bench.verdicts.baseline import Baseline, BaselineGain

_PAPER = 'A gain from paper, as "80 dB", or "151.175 MHz=80 dB" for one of several channels; may repeat.'
Gains = Annotated[list[str] | None, typer.Option(metavar="GAIN", help=_PAPER)]


def command(
    dut: shared.DutArgument,
    from_run: Annotated[str | None, typer.Option(metavar="RUN", help="Take the gains of this run.")] = None,
    uplink: Gains = None,
    downlink: Gains = None,
    day: Annotated[
        str | None, typer.Option("--date", metavar="DATE", help="When the paper figures were measured.")
    ] = None,
    uncertainty: Annotated[str, typer.Option(metavar="DB", help="Of the paper figures, k = 2.")] = "1 dB",
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why the baseline is replaced.")] = "",
    by: Annotated[str, typer.Option(metavar="NAME", help="Who enters or replaces it.")] = "",
    as_json: shared.AsJson = False,
    results: shared.Results = shared.RESULTS,
    catalogue: shared.Url = None,
) -> None:
    """Show a booster's baselines, enter one from paper, or replace the one in force.

    Replacing takes --reason. The old baseline stays on record.
    """
    from bench.records.baselines import in_force, record_baseline
    from bench.records.filing import all_offers, check_url, file_run

    check_url(catalogue)
    paper = bool(uplink or downlink or day)
    if from_run and paper:
        raise InputError("give either --from-run, or the paper figures with --uplink, --downlink and --date")
    if reason and not (from_run or paper):
        raise InputError("say what replaces the baseline: --from-run RUN, or --uplink, --downlink and --date")
    new = None
    if from_run:
        described, new = _from_run(dut, from_run, results)
    elif paper:
        described, new = _from_paper(dut, {"uplink": uplink, "downlink": downlink}, day, uncertainty)
    else:
        described = _recorded(dut, results, catalogue)
    offers = all_offers(described, results, catalogue, shared.warn)
    if new:
        if (old := in_force(offers, simulated=new.simulated)) and not reason.strip():
            raise InputError(f"{dut} has a baseline of {old.baseline.date}. To replace it, give --reason")
        folder = record_baseline(results, described, replace(new, reason=reason.strip()), by)
        for message in [f"recorded in {folder}", *file_run(folder, catalogue)]:
            shared.warn(message)
        offers = all_offers(described, results, catalogue, lambda message: None)
    _show(described, offers, as_json)


def _recorded(name: str, results: Path, url: str | None) -> dict[str, Any]:
    from bench.records.catalogue.queries import find_dut, recent_duts
    from bench.records.filing import ask_catalogues

    answers = ask_catalogues(lambda opened: (find_dut(opened, name), recent_duts(opened)), results, url)
    found = next((dut for dut, _ in answers if dut), None) or shared.dut_in_file(name)
    if found is None:
        raise shared.unknown_dut(name, answers[-1][1] if answers else [])
    return found


def _from_run(name: str, folder: str, results: Path) -> tuple[dict[str, Any], "Baseline"]:
    from bench.records import read_run
    from bench.records.baselines import measured_baseline
    from bench.records.folder import find_run
    from bench.records.identity import folded, unit_key

    run = read_run(find_run(folder, results))
    found = [
        dut for dut in run.duts.values() if folded(name) in (folded(dut["name"]), folded(dut.get("serial")))
    ]
    if not found and (in_file := shared.dut_in_file(name)):
        found = [dut for dut in run.duts.values() if unit_key(dut) == unit_key(in_file)]
    if len(found) != 1:
        raise InputError(f"{name} is not one DUT of {run.folder.name}, which tested: {', '.join(run.duts)}")
    return found[0], measured_baseline(run, found[0]["name"])


def _from_paper(
    name: str, figures: dict[str, list[str] | None], day: str | None, uncertainty: str
) -> tuple[dict[str, Any], "Baseline"]:
    from bench.verdicts.baseline import Baseline

    dut = shared.dut_in_file(name)
    if dut is None or dut["kind"] != "booster":
        raise InputError(
            f"{name} is not a booster's DUT file. Paper figures need one, for its serial and channels"
        )
    if not (day and all(figures.values())):
        raise InputError("paper figures need --uplink, --downlink and the --date on which they were measured")
    if (measured := shared.iso_date("--date", day)) > date.today():
        raise InputError(f"--date {day} is in the future")
    if not (spread := _decibels("--uncertainty", uncertainty)) > 0:
        raise InputError(f"--uncertainty {uncertainty}: give more than 0 dB; no measurement is exact")
    gains = [
        gain
        for way, texts in figures.items()
        for gain in _gains(way, texts or [], dut[way]["channels"], spread)
    ]
    return dut, Baseline(
        dut["maker"], dut["model"], dut["serial"], tuple(gains), measured.isoformat(), entered=True
    )


def _gains(
    direction: str, texts: list[str], channels: list[float], spread: float
) -> Iterator["BaselineGain"]:
    from bench.verdicts.baseline import SAME_CHANNEL_HZ, BaselineGain
    from instruments.units import magnitude, show

    left, listed = list(channels), ", ".join(show(channel, "Hz") for channel in channels)
    for text in texts:
        where, _, figure = text.rpartition("=")
        if not where and len(channels) > 1:
            raise InputError(
                f'--{direction} "{text}": say which channel, as "{show(channels[0], "Hz")}={text}"'
            )
        frequency = magnitude(where, "Hz") if where else channels[0]
        channel = next((each for each in left if abs(each - frequency) <= SAME_CHANNEL_HZ), None)
        if channel is None:
            raise InputError(f'--{direction} "{text}": give each of the DUT file\'s channels once: {listed}')
        if not 0 < (gain := _decibels(f"--{direction}", figure)) < 150:
            raise InputError(f'--{direction} "{text}": a booster\'s gain lies between 0 and 150 dB')
        left.remove(channel)
        yield BaselineGain(direction, channel, gain, spread)
    if left:
        shared.warn(
            f"no {direction} gain for {', '.join(show(each, 'Hz') for each in left)}: its drift cannot pass"
        )


def _decibels(option: str, text: str) -> float:
    from instruments.units import UnitError, magnitude

    try:
        return magnitude(f"{text} dB" if text.strip()[-1:].isdigit() else text, "dB")
    except UnitError as error:
        raise InputError(f"{option}: {error}") from None


def _show(dut: dict[str, Any], offers: list["Offer"], as_json: bool) -> None:
    from bench.records.baselines import standing
    from bench.records.identity import unit_text
    from bench.reports import wording
    from instruments.units import show

    if as_json:
        shared.print_json(
            [
                {"status": standing(offer, offers), "recorded": offer.time, "by": offer.by}
                | offer.baseline.to_dict()
                for offer in offers
            ]
        )
        return
    lines = [unit_text(dut)]
    for offer in offers:
        baseline = offer.baseline
        how = "entered from paper" if baseline.entered else "measured"
        lines += [
            "",
            f"{baseline.date}  {standing(offer, offers).upper()}{' (SIMULATED)' * baseline.simulated}",
            f"  {how}, record {baseline.run}" + (f", by {offer.by}" if offer.by else ""),
        ]
        lines += [f"  reason, {offer.time[:10]}: {baseline.reason}"] * bool(baseline.reason)
        for gain in baseline.gains:
            value = wording.measured({"value": gain.gain, "uncertainty": gain.uncertainty, "unit": "dB"})
            lines.append(f"  {gain.direction:<8}  {show(gain.frequency, 'Hz'):<14}  {value}")
    if not offers:
        lines.append(
            "No baseline. Run --bench-purpose acceptance, or give --uplink, --downlink and --date from paper."
        )
    print(wording.printable("\n".join(lines)))
