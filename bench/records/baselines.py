"""Which baselines a record offers, and which of several is in force.

The rule depends on the records alone, never on the order in which they reach a catalogue: the latest
replacement is in force or, if there is none, the first baseline that was recorded.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.records.identity import folded
from bench.records.run import Run
from bench.records.writer import RunWriter
from bench.verdicts.baseline import Baseline, BaselineGain

GAIN = "bda.gain"
DRIFT = "bda.gain_drift"
DIRECTIONS = ("uplink", "downlink")


@dataclass(frozen=True)
class Offer:
    """A baseline as one record (``record``, made at ``time``) offers it."""

    baseline: Baseline
    record: str
    time: str
    replaces: bool = False
    by: str = ""


def in_force(offers: Iterable[Offer], *, simulated: bool) -> Offer | None:
    """The baseline for a run. A simulated baseline never serves a real one."""
    usable = [offer for offer in offers if simulated or not offer.baseline.simulated]
    usable.sort(key=lambda offer: (offer.time, offer.record))
    replacements = [offer for offer in usable if offer.replaces]
    return replacements[-1] if replacements else next(iter(usable), None)


def standing(offer: Offer, offers: list[Offer]) -> str:
    """What became of one of a DUT's offers, given them all in order of time."""
    simulated = offer.baseline.simulated
    if offer == in_force(offers, simulated=simulated):
        return "in force"
    return (
        "replaced"
        if offer == in_force(offers[: offers.index(offer) + 1], simulated=simulated)
        else "not adopted"
    )


def offered(run: Run) -> Iterator[tuple[str, Offer]]:
    """Each baseline that a record offers, with the name of its DUT."""
    if run.header.get("source") == "baseline":
        for entry in run.entries("baseline"):
            baseline = Baseline.from_dict(entry["baseline"])
            yield entry["dut"], Offer(baseline, run.id, entry["time"], entry["replaces"], entry.get("by", ""))
    elif run.header.get("purpose") == "acceptance":
        by = (run.header.get("technician") or {}).get("name") or ""
        for name in run.duts:
            if not why_no_baseline(run, name):
                yield name, Offer(measured_baseline(run, name), run.id, run.header["time"], by=by)


def why_no_baseline(run: Run, dut: str) -> str:
    """Why a run's gains cannot be a DUT's baseline; empty if they can."""
    tally = run.checks.get((dut, GAIN))
    if run.damage:
        return f"the record is damaged: {run.damage[0]}"
    if tally is None:
        return "the run measured no gain"
    if set(tally.counts) != {"pass"}:
        return "not every gain was measured and passed"
    if not folded(run.duts[dut].get("serial")):
        return "the DUT file gives no serial number"
    if {gain.direction for gain in _gains(run, dut)} != set(DIRECTIONS):
        return "the gain was not measured in both directions"
    return ""


def measured_baseline(run: Run, dut: str) -> Baseline:
    """A run's gains as a baseline."""
    if why := why_no_baseline(run, dut):
        raise InputError(f"{run.folder.name} cannot be the baseline of {dut}: {why}")
    described = run.duts[dut]
    return Baseline(
        maker=described.get("maker") or "",
        model=described.get("model") or "",
        serial=described["serial"],
        gains=tuple(_gains(run, dut)),
        date=run.local(run.header["time"]).date().isoformat(),
        run=run.id,
        settings=described.get("settings") or {},
        simulated=run.simulated,
    )


def _gains(run: Run, dut: str) -> Iterator[BaselineGain]:
    for value in run.values():
        frequency = (value.get("numbers") or {}).get("frequency")
        if (value["dut"], value["check"]) == (dut, GAIN) and frequency:
            level = (value.get("raw") or {}).get("input_dbm")
            direction = value["condition"].get("direction", "")
            yield BaselineGain(direction, frequency, value["value"], value["uncertainty"] or 0.0, level)


def record_baseline(results: Path, dut: Mapping[str, Any], baseline: Baseline, by: str = "") -> Path:
    """Keep an entered or replacing baseline in a sealed folder of its own. With a reason, it replaces."""
    header = {"source": "baseline", "duts": [dut], "simulated": baseline.simulated}
    writer = RunWriter.create(results, header)
    stored = baseline.to_dict() | {"run": baseline.run or writer.id}
    writer.append("baseline", dut=dut["name"], baseline=stored, replaces=bool(baseline.reason), by=by)
    writer.close()
    return writer.folder
