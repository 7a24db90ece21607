"""The AGC threshold, and the most power that one channel can radiate."""

import numpy as np

from bench.config.booster import Booster, Link
from bench.methods.booster import readings
from bench.methods.certification.drive import MODELLED, as_erp, climb, output_budget
from bench.methods.spectrum import add_ratio_terms
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement


def measure_agc_threshold(station: Station, bda: Booster, link: Link) -> Measurement:
    """The input in dBm at which the output stops following it."""
    found = climb(station, bda, link)
    first, last = found.steps[0], found.steps[-1]
    budget = Budget("AGC threshold")
    for term in ("level", "linearity"):
        budget.rectangular(f"generator {term}", station.signal_generator.accuracy[term])
    station.path(readings.paths(link.direction)[0]).add_terms(budget, link.frequency, bda)
    add_ratio_terms(budget, station.spectrum_analyzer, last.line, first.line)
    inputs, outputs = np.array([(step.input_dbm, step.output_dbm) for step in found.steps]).T
    return Measurement(
        last.input_dbm if found.threshold is None else found.threshold,
        "dBm",
        budget,
        bound=">" if found.threshold is None else "",
        raw={"linear_input_dbm": first.input_dbm, "linear_output_dbm": first.output_dbm},
        curves=(Curve("Output against input level", inputs, outputs, "dBm", "dBm"),),
        doubt=f"no AGC was seen: {found.stopped}" if found.threshold is None else "",
        note=f"the gain under it is {found.point.gain:.1f} dB",
        method=f"{MODELLED} 4.2: a carrier raised in 1 dB steps until the output no longer follows",
    )


def measure_output_power(station: Station, bda: Booster, link: Link) -> Measurement:
    """The highest ERP in dBm of one carrier alone, which has the booster's whole output to itself."""
    found, path = climb(station, bda, link), readings.paths(link.direction)[1]
    highest = max(found.steps, key=lambda step: step.output_dbm)
    inputs, outputs = np.array([(step.input_dbm, step.output_dbm) for step in found.steps]).T
    level = Measurement(
        highest.output_dbm,
        "dBm",
        output_budget(station, bda, "output power", path, highest.line),
        bound=">" if found.stopped else "",
        raw={"analyzer_dbm": highest.line.dbm, "input_dbm": highest.input_dbm},
        corrections={"path_loss_db": highest.output_dbm - highest.line.dbm},
        curves=(Curve("Output against input level", inputs, outputs, "dBm", "dBm"),),
        doubt=found.stopped or found.doubt,
        note=f"{highest.output_dbm:.1f} dBm at the {link.output_port} port",
        method=f"{MODELLED} 4.5: the most that one carrier gives, up to 10 dB over the AGC threshold",
    )
    return as_erp(level, bda, link.direction)
