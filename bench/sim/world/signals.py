"""What travels along a cable: carriers and noise. Powers are in mW, and frequencies are true ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from bench.sim.world.maths import Floats, normal_cdf
from bench.sim.world.modulation import Modulation

Response = Callable[[Floats], Floats]
"""A function of frequency."""


@dataclass(frozen=True, slots=True)
class Pulse:
    """On-off keying that repeats. Without delay, it rises at whole periods of bench time."""

    period: float
    width: float
    delay: float = 0.0
    blur: float = 5e-9
    """The standard deviation of the Gaussian edge, in seconds."""
    leak: float = 1e-4
    """The amplitude while off."""

    def filtered(self, delay: float, blur: float, shortened: float = 0.0) -> Pulse:
        """After a filter, which may also trim both ends of the pulse."""
        return replace(
            self,
            width=max(self.width - shortened, 0.0),
            delay=self.delay + delay + shortened / 2,
            blur=math.hypot(self.blur, blur),
        )

    def amplitude(self, times: Floats) -> Floats:
        """The envelope, from `leak` to 1."""
        if self.blur > self.period / 2:
            return np.full(times.shape, max(self.width / self.period, self.leak))
        phase = (times - self.delay) % self.period
        total = np.zeros(times.shape)
        reach = math.ceil(6 * self.blur / self.period)
        for repeat in range(-reach, reach + 1):
            since = phase + repeat * self.period
            # Each side from its own tail, for 1 - 1 has no digits left.
            nearer = np.minimum(since, self.width - since)
            total += normal_cdf(nearer / self.blur) - normal_cdf((nearer - self.width) / self.blur)
        return self.leak + (1 - self.leak) * np.minimum(total, 1.0)


@dataclass(frozen=True, slots=True)
class Keying:
    """A transmitter coming on or going off: its power ramps while its synthesizer is pulled."""

    time: float
    rising: bool
    ramp: float
    pull: float
    """The largest frequency error, in Hz."""
    settling: float
    """The time constant of that error."""

    @property
    def end(self) -> float:
        """When nothing is left of it."""
        return self.time + (self.ramp + 14 * self.settling if self.rising else self.ramp)

    def amplitude(self, times: Floats) -> Floats:
        """The envelope, from 0 to 1."""
        done = np.clip((times - self.time) / self.ramp, 0, 1)
        return np.sin(np.pi / 2 * (done if self.rising else 1 - done)) ** 2

    def phase(self, times: Floats) -> Floats:
        """The phase gained, in radians: the integral of the frequency error."""
        if self.rising:
            since = np.maximum(times - self.time - self.ramp, 0)
            held = np.clip(times - self.time, 0, self.ramp)
            return 2 * np.pi * self.pull * (held + self.settling * -np.expm1(-since / self.settling))
        since = np.clip(times - self.time, 0, self.ramp)
        rise = self.ramp / 8
        return 2 * np.pi * self.pull * (since + rise * np.expm1(-since / rise))


@dataclass(frozen=True, slots=True)
class Carrier:
    """One signal. `power` is that of its envelope's top."""

    frequency: float
    power: float
    modulation: Modulation | None = None
    pulse: Pulse | None = None
    keying: Keying | None = None

    def scaled(self, gain: float) -> Carrier:
        """The same, stronger by a power ratio."""
        return Carrier(self.frequency, self.power * gain, self.modulation, self.pulse, self.keying)

    @property
    def duty(self) -> float:
        """Mean power over peak power."""
        return max(self.pulse.width / self.pulse.period, self.pulse.leak**2) if self.pulse else 1.0

    def amplitude(self, times: Floats, blur: float = 0.0) -> Floats:
        """The envelope, from 0 to 1, behind a filter whose impulse response has the width `blur`."""
        envelope = self.pulse.filtered(0.0, blur).amplitude(times) if self.pulse else np.ones(times.shape)
        return envelope * self.keying.amplitude(times) if self.keying else envelope


@dataclass(frozen=True, slots=True)
class Noise:
    """Noise above the thermal floor, as a density in mW/Hz.

    A hump names the `band` that holds it, and phase noise the `carrier` frequency that it surrounds.
    """

    density: Response
    band: tuple[float, float] | None = None
    carrier: float | None = None

    def shaped(self, gain: Response) -> Noise:
        """The same, through a power response."""
        density = self.density
        return Noise(lambda frequency: density(frequency) * gain(frequency), self.band, self.carrier)

    def cells(self, count: int = 256) -> tuple[Floats, Floats]:
        """A hump cut into slices: their centres and their powers."""
        low, high = self.band or (0.0, 0.0)
        width = (high - low) / count
        centres = low + width * (np.arange(count) + 0.5)
        return centres, self.density(centres) * width


@dataclass(frozen=True, slots=True)
class Field:
    """Everything at one port."""

    carriers: tuple[Carrier, ...] = ()
    noises: tuple[Noise, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.carriers or self.noises)

    @staticmethod
    def sum(fields: Iterable[Field]) -> Field:
        """Several at once."""
        parts = list(fields)
        return Field(
            tuple(carrier for field in parts for carrier in field.carriers),
            tuple(noise for field in parts for noise in field.noises),
        )

    @property
    def peak_power(self) -> float:
        """The carriers' power with every pulse on."""
        return sum(carrier.power for carrier in self.carriers)

    @property
    def noise_power(self) -> float:
        """The power of the noise humps."""
        return sum(float(noise.cells(64)[1].sum()) for noise in self.noises if noise.band)

    def density(self, frequency: Floats) -> Floats:
        """The sum of the noise densities."""
        return sum((noise.density(frequency) for noise in self.noises), np.zeros(frequency.shape))


@dataclass(frozen=True, slots=True)
class Segment:
    """A field, and the time for which it lasted."""

    start: float
    end: float
    field: Field


PhaseNoise = tuple[tuple[float, float], ...]
"""Offsets in Hz with their single-sideband densities in dBc/Hz; flat beyond both ends."""


def sideband_density(profile: PhaseNoise, offset: Floats) -> Floats:
    """Phase noise at these offsets, as a ratio per Hz."""
    offsets, levels = zip(*profile, strict=True)
    decibels = np.interp(np.log(np.maximum(np.abs(offset), 1.0)), np.log(offsets), levels)
    return np.asarray(np.exp(decibels * (math.log(10) / 10)))


def skirt(carrier: Carrier, profile: PhaseNoise) -> Noise:
    """The noise that a source puts round its carrier."""
    power, centre = carrier.power * carrier.duty, carrier.frequency
    return Noise(lambda frequency: power * sideband_density(profile, frequency - centre), carrier=centre)
