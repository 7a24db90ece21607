"""Limit lines for curves to only a part of which the limit applies."""

from dataclasses import replace

import numpy as np

from bench.config import Rule
from bench.verdicts import Measurement


def under(measurement: Measurement, rule: Rule) -> Measurement:
    """The measurement with the rule's upper limit on its curves, but where their own line is blank."""
    high = np.nan if rule.high is None else rule.high
    curves = tuple(
        replace(each, limit=high + 0 * (each.x if each.limit is None else each.limit))
        for each in measurement.curves
    )
    return replace(measurement, curves=curves)
