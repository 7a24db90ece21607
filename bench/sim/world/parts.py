"""Cables, pads and filters as they truly are, and runs of them between two ports."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bench.sim.world.chance import Chance, SmoothError
from bench.sim.world.maths import Floats, ratio, reflection
from bench.sim.world.signals import Carrier, Field
from bench.sim.world.switching import Attenuator

_RIPPLE_DELAY = 2e-9  # there and back between two mismatches, which turns their phase with frequency


class Part:
    """Its loss is the bench file's, plus a hidden error. Beyond its table, the nearest row holds."""

    def __init__(self, name: str, entry: Mapping[str, Any], chance: Chance, step: Attenuator | None) -> None:
        self.name = name
        self.step = step
        self.delay = float(entry.get("delay") or 0.0)
        self.vswr = float(entry.get("vswr") or 1.0)
        rating = entry.get("max_input")
        self.max_input = min(math.inf if rating is None else rating, step.max_input if step else math.inf)
        self._frequencies, self._losses = np.array(entry["table"], float).T.copy()
        self._error = SmoothError(chance, f"part {name}", entry.get("uncertainty") or 0.0, normal=True)

    def loss(self, frequency: Floats) -> Floats:
        """In dB, without the setting of a step attenuator."""
        return np.interp(frequency, self._frequencies, self._losses) + self._error.at_frequency(frequency)


class Route:
    """Parts in a row, from one port to another, with the mismatch at both ends."""

    def __init__(self, ends: Sequence[tuple[str, float]], parts: Sequence[Part], chance: Chance) -> None:
        """`ends` are the two ports' names and VSWRs."""
        self.start, self.end = ends[0][0], ends[1][0]
        self.parts = tuple(parts)
        self.delay = sum(part.delay for part in parts)
        if parts:
            joints = [(ends[0], (parts[0].name, parts[0].vswr)), (ends[1], (parts[-1].name, parts[-1].vswr))]
        else:
            joints = [(min(ends), max(ends))]
        self._joints = [
            (reflection(a[1]) * reflection(b[1]), chance.within(f"mismatch {a[0]} {b[0]}", math.pi))
            for a, b in joints
        ]
        self._known: dict[int, Floats] = {}

    def _shares(self, frequency: Floats) -> Floats:
        """The share of the power that reaches each part, and then the far port; fixed losses only."""
        losses = [np.zeros(frequency.shape), *(part.loss(frequency) for part in self.parts)]
        shares = np.exp(np.cumsum(losses, axis=0) * (-math.log(10) / 10))
        for size, phase in self._joints:
            shares[-1] /= 1 + size**2 - 2 * size * np.cos(phase + 2 * np.pi * _RIPPLE_DELAY * frequency)
        return np.asarray(shares)

    def _shares_of(self, frequencies: Sequence[float]) -> Floats:
        """`_shares` for a few frequencies, remembered, and with the step attenuators as they stand."""
        keys = [round(frequency / 100) for frequency in frequencies]
        if missing := [key for key in keys if key not in self._known]:
            if len(self._known) > 20_000:
                self._known.clear()
                missing = keys
            self._known.update(zip(missing, self._shares(np.array(missing) * 100.0).T, strict=True))
        shares = np.array([self._known[key] for key in keys]).reshape(len(keys), len(self.parts) + 1)
        for index, part in enumerate(self.parts):
            if part.step:
                shares[:, index + 1 :] *= ratio(-part.step.loss)
        return shares

    def gain(self, frequency: float) -> float:
        """The power ratio from end to end."""
        return float(self._shares_of([frequency])[0, -1])

    def powers(self, field: Field) -> Floats:
        """The peak power into each part, and last into the far port."""
        shares = self._shares_of([carrier.frequency for carrier in field.carriers])
        return np.asarray(np.array([carrier.power for carrier in field.carriers]) @ shares)

    def carry(self, field: Field) -> Field:
        """What arrives at the far port."""
        gains = self._shares_of([carrier.frequency for carrier in field.carriers])[:, -1].tolist()
        carriers = tuple(
            Carrier(
                c.frequency,
                c.power * gain,
                c.modulation,
                c.pulse and c.pulse.filtered(self.delay, 0),
                c.keying,
            )
            for c, gain in zip(field.carriers, gains, strict=True)
        )
        stepped = ratio(-sum(part.step.loss for part in self.parts if part.step))
        return Field(
            carriers, tuple(noise.shaped(lambda f: self._shares(f)[-1] * stepped) for noise in field.noises)
        )
