"""Limit lines for the curves that booster checks keep."""

from dataclasses import replace

import numpy as np

from bench.config import Rule
from bench.verdicts import Measurement


def against(measurement: Measurement, rule: Rule) -> Measurement:
    """The measurement with the rule's limits drawn on its curves, which must be in the rule's own terms."""

    def line(limit: float | None, points: int) -> object:
        return None if limit is None else np.full(points, limit)

    curves = tuple(
        replace(curve, limit=line(rule.high, len(curve.x)), lower_limit=line(rule.low, len(curve.x)))
        for curve in measurement.curves
    )
    return replace(measurement, curves=curves)
