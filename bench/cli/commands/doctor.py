"""``radiobench doctor``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.benches import BenchName, DutNames, Settings, reachable, stoppable

if TYPE_CHECKING:
    from bench.station.diagnosis import Declarations, Finding, Prospect


def command(
    bench: BenchName,
    dut: DutNames = None,
    spec: Annotated[
        list[str] | None, typer.Option(metavar="NAME|FILE", help="In place of the DUTs' own; may repeat.")
    ] = None,
    purpose: Annotated[
        str, typer.Option(metavar="NAME", help="qa, acceptance, annual or certification.")
    ] = "qa",
    settings: Settings = None,
) -> None:
    """Check a bench without keying anything.

    Each instrument must answer, be the one expected, take its driver's commands, be locked and be in
    calibration. Then come the checks that the bench can decide, and the bench time to expect. The exit status
    is 1 if there is a problem, or a check that cannot be decided.
    """
    from bench.config import PURPOSES, load_bench
    from bench.errors import InputError
    from bench.session import Subjects
    from bench.station import Station, diagnosis

    if purpose not in PURPOSES:
        raise InputError(f"--purpose {purpose}: give one of {', '.join(PURPOSES)}")
    described = load_bench(bench)
    subjects = Subjects.load(dut or described.duts, spec or (), purpose)
    _ = subjects.required  # a DUT that no limit covers is refused before the bench is touched
    pairs = [(each, subjects.specs[each.name]) for each in subjects.duts]
    with (
        stoppable(),
        reachable(described, subjects.duts, settings) as served,
        Station(served, subjects.duts, holder="radiobench doctor", guardian=False, strict=False) as station,
    ):
        typer.echo(f"Bench {described.name}{' (SIMULATED)' * station.simulated}\n")
        findings = []
        for finding in diagnosis.examine(station):
            findings.append(finding)
            _show_finding(finding, max(map(len, described.instruments), default=0))
        for note in station.notes():
            typer.echo(f"  note     {note}")
        found = list(diagnosis.prospects(station, pairs, purpose, declarations(), findings))
    typer.echo(f"\nChecks for the purpose {purpose}\n")
    _show_prospects(found)
    if any(finding.problems for finding in findings) or any(each.obstacles for each in found):
        raise typer.Exit(1)


def declarations() -> Declarations:
    """What each built-in check needs."""
    from bench.methods.battery.needs import NEEDS as BATTERY
    from bench.methods.booster.needs import NEEDS as BOOSTER
    from bench.methods.certification.needs import NEEDS as CERTIFICATION
    from bench.methods.transmitter.needs import NEEDS as TRANSMITTER

    return {**TRANSMITTER, **BOOSTER, **BATTERY, **CERTIFICATION}


def _show_finding(finding: Finding, width: int) -> None:
    facts = "; ".join(filter(None, [finding.identity, *finding.notes]))
    typer.echo(f"  {'PROBLEM' if finding.problems else 'ok':9}{finding.role:{width}}  {facts}".rstrip())
    for problem in finding.problems:
        typer.echo(f"{'':13}{problem}")


def _show_prospects(found: Sequence[Prospect]) -> None:
    from bench.station.diagnosis import chamber_time

    decidable = [each for each in found if not each.obstacles]
    duts, checks = (
        max(map(len, names), default=0) for names in ([p.dut.name for p in found], [p.check for p in found])
    )
    for each in found:
        outlook = (
            f"CANNOT: {'; '.join(each.obstacles)}" if each.obstacles else f"yes, {_duration(each.seconds)}"
        )
        typer.echo(f"  {each.dut.name:{duts}}  {each.check:{checks}}  {outlook}")
    soaks = chamber_time(decidable)
    total = _duration(soaks + sum(each.seconds for each in decidable))
    typer.echo(f"\nThis bench can decide {len(decidable)} of {len(found)} checks.")
    typer.echo(
        f"Bench time to expect: {total}" + f", of which {_duration(soaks)} in ramps and soaks" * bool(soaks)
    )


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
