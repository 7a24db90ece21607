"""The change in gain since acceptance."""

from dataclasses import replace

from bench.config.booster import Booster, Link
from bench.methods.booster.gain import measure_gain
from bench.station import Station
from bench.verdicts import Budget, Measurement
from bench.verdicts.baseline import SAME_CHANNEL_HZ, Baseline
from instruments.units import show

_NEW_BASELINE = (
    "run the acceptance test (--bench-purpose acceptance), "
    "or enter the original figures with radiobench baseline"
)


def drift_links(bda: Booster, baseline: Baseline | None, direction: str) -> list[Link]:
    """The baseline's channels in one direction, and then those of today that it lacks."""
    today = [link for link in bda.links if link.direction == direction]
    if baseline is None:
        return today
    then = [
        today[0]._replace(frequency=old.frequency) for old in baseline.gains if old.direction == direction
    ]
    return then + [link for link in today if not baseline.find(*link)]


def _changed_channels(bda: Booster, baseline: Baseline) -> list[str]:
    added = [link for link in bda.links if not baseline.find(*link)]
    dropped = [
        old
        for old in baseline.gains
        if all(abs(old.frequency - now) > SAME_CHANNEL_HZ for now in bda.direction(old.direction).channels)
    ]
    return [f"{each.direction} {show(each.frequency, 'Hz')} was added" for each in added] + [
        f"{each.direction} {show(each.frequency, 'Hz')} was removed" for each in dropped
    ]


def measure_drift(
    station: Station, bda: Booster, link: Link, baseline: Baseline | None, warning: float = 1.0
) -> Measurement:
    """Today's gain less the baseline's, at its frequency and level. Past `warning` dB the note says so."""
    if baseline is None:
        return Measurement.unknown(
            "dB",
            f"there is no baseline for {bda.maker} {bda.model}, serial {bda.serial}: name the catalogue that "
            f"holds it with --bench-catalogue, {_NEW_BASELINE}",
        )
    changes = baseline.changed_settings(bda.settings) + _changed_channels(bda, baseline)
    notes = [f"changed since the baseline: {'; '.join(changes)}"] if changes else []
    original = baseline.find(*link)
    if original is None:
        return Measurement.unknown(
            "dB",
            f"the baseline has no {link.direction} gain at {show(link.frequency, 'Hz')}, so the channels "
            "have changed: run the acceptance test again, and make it the baseline with radiobench baseline",
            note=". ".join(notes),
        )

    today = measure_gain(station, bda, link, original.level)
    assert today.value is not None
    change = today.value - original.gain
    level = today.raw["input_dbm"]
    if original.level is not None and abs(level - original.level) > 0.5:
        notes.append(
            f"measured with {level:.0f} dBm in, as the baseline's {original.level:.0f} dBm no longer suits"
        )
    if abs(change) > warning and not today.blind:
        notes.insert(0, f"warning: the gain has moved by more than {warning:g} dB")
    if baseline.entered:
        notes.append("the baseline was entered from paper")
    return replace(
        today,
        value=change,
        budget=Budget("gain drift").include(today.budget).normal("the baseline's gain", original.uncertainty),
        raw={
            **today.raw,
            "gain_db": today.value,
            "gain_uncertainty_db": today.uncertainty,
            "baseline_db": original.gain,
            "baseline_uncertainty_db": original.uncertainty,
            "baseline_date": baseline.date,
            "baseline_run": baseline.run,
        },
        note=". ".join([*notes[:1], *(note[0].upper() + note[1:] for note in notes[1:])]),
        method=f"today's gain less the baseline's; {today.method}",
    )
