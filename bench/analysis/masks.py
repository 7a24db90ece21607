"""The emission masks of 47 CFR 90.210."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

MASKS = ("B", "C", "D", "E", "G", "H", "I", "J")


class MaskMargin(NamedTuple):
    """The least margin in dB, where it is, and the mask in dBc at each point (0 where it asks nothing)."""

    margin: float
    offset: float
    limit: Floats


def mask_attenuation(mask: str, offset: ArrayLike, power_w: float, bandwidth: float) -> Floats:
    """The attenuation that a mask requires, in dB, at offsets in Hz from the assigned frequency.

    ``bandwidth`` is the authorized bandwidth in Hz. Each range leaves out its lower edge and takes in its
    upper edge. The masks have steps, and G and H can relax far out, so nothing is interpolated.
    """
    fd = np.maximum(np.abs(np.asarray(offset, dtype=float)) / 1e3, 1e-9)
    b, p = bandwidth / 1e3, 10 * math.log10(power_w)
    ranges: list[tuple[float, ArrayLike]]
    if mask == "B":
        ranges = [(0.5 * b, 25.0), (b, 35.0), (2.5 * b, 43 + p)]
    elif mask == "C":
        ranges = [
            (5, 83 * np.log10(fd / 5)),
            (10, np.minimum(29 * np.log10(fd**2 / 11), 50)),
            (2.5 * b, 43 + p),
        ]
    elif mask == "D":
        ranges = [(5.625, 7.27 * (fd - 2.88)), (12.5, min(50 + p, 70))]
    elif mask == "E":
        ranges = [(3, np.minimum(30 + 16.67 * (fd - 3), min(55 + p, 65))), (4.6, min(55 + p, 65))]
    elif mask == "G":
        ranges = [(10, np.minimum(116 * np.log10(fd / 6.1), min(50 + p, 70))), (2.5 * b, 43 + p)]
    elif mask == "H":
        ranges = [
            (4, 107 * np.log10(fd / 4)),
            (8.5, 40.5 * np.log10(fd / 1.16)),
            (15, 116 * np.log10(fd / 6.1)),
            (25, 43 + p),
        ]
    elif mask == "I":
        ranges = [(6.8, 25.0), (9, 35.0), (15, min(43 + p, 70))]
    elif mask == "J":
        ranges = [
            (2.5, 53 * np.log10(fd / 2.5)),
            (6.25, 103 * np.log10(fd / 3.9)),
            (9.5, np.minimum(157 * np.log10(fd / 5.3), min(50 + p, 70))),
        ]
    else:
        raise ValueError(f"no emission mask is called {mask!r}; the masks are {', '.join(MASKS)}")
    required = np.zeros_like(fd)
    for edge, attenuation in ranges:
        required = np.where(fd > edge, attenuation, required)
    return np.asarray(required, dtype=np.float64)


def mask_margin(mask: str, offset: Floats, level_dbc: Floats, power_w: float, bandwidth: float) -> MaskMargin:
    """How far a spectrum stays under a mask, over the points at which the mask asks for anything."""
    required = mask_attenuation(mask, offset, power_w, bandwidth)
    if not (required > 0).any():
        raise ValueError(f"the spectrum ends before mask {mask} begins")
    margins = np.where(required > 0, -required - level_dbc, np.inf)
    worst = int(margins.argmin())
    return MaskMargin(float(margins[worst]), float(offset[worst]), -required)
