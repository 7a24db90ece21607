"""From the input connector to the IF: noise, distortion, and the errors of the level scale."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bench.sim.world.analyzer.setup import NOISE_BANDWIDTH, Setup
from bench.sim.world.chance import Chance, SmoothError
from bench.sim.world.distortion import harmonic, third_order
from bench.sim.world.figures import AnalyzerFigures
from bench.sim.world.maths import Floats, db, ratio
from bench.sim.world.signals import Carrier, Field, Noise, skirt

PREAMP_GAIN = 20.0
_LOG_AVERAGE = 10 * np.euler_gamma / math.log(10)  # data sheets give the floor as log averaging shows it


class FrontEnd:
    """Everything is referred to the input, as the display shows it."""

    def __init__(
        self,
        figures: AnalyzerFigures,
        chance: Chance,
        role: str,
        accuracy: Callable[[str, float], float],
        extra_noise: float,
    ) -> None:
        self.figures = figures
        self._chance, self._role, self._accuracy = chance, role, accuracy
        self._extra_noise = extra_noise + chance.within(f"{role} floor", 1.0)
        self._flatness = SmoothError(chance, f"{role} level", accuracy("level", figures.level))
        self._linearity = SmoothError(chance, f"{role} linearity", accuracy("linearity", figures.linearity))
        self.demodulation_error = chance.within(f"{role} demodulation", accuracy("demodulation", 0.005))
        self._floor = np.array(figures.floor, float).T

    def overloaded(self, field: Field, attenuation: float, preamp: bool) -> bool:
        """Whether the mixer is within 5 dB of its compression point."""
        level = db(field.peak_power + field.noise_power) - attenuation + PREAMP_GAIN * preamp
        return level > self.figures.compression - 5

    def convert(self, field: Field, setup: Setup) -> Field:
        """The field with the mixer's products and compression, at the frequencies that the display gives."""
        figures = self.figures
        to_mixer = ratio(PREAMP_GAIN * setup.preamp - setup.attenuation)
        drive = (field.peak_power + field.noise_power) * to_mixer / ratio(figures.compression)
        gain = 1 / (1 + (ratio(1) - 1) * drive)
        carriers = [c.scaled(gain) for c in field.carriers if c.frequency < 1.05 * figures.max_frequency]
        strong = sorted((c for c in carriers if c.power * to_mixer > 1e-8), key=lambda c: -c.power)[:3]
        intercept = ratio(figures.third_intercept) / to_mixer
        products = third_order(strong, intercept)
        for carrier in strong:
            second = carrier.power * to_mixer / ratio(figures.second_intercept)
            products.append(harmonic(carrier, 2, second))
            products.append(harmonic(carrier, 3, (carrier.power / intercept / 3) ** 2))
        for product in products:
            self._merge(carriers, product)
        return Field(
            tuple(replace(c, frequency=c.frequency / setup.clock_rate) for c in carriers),
            tuple(noise.shaped(lambda f: np.full(f.shape, gain)) for noise in field.noises),
        )

    def _merge(self, carriers: list[Carrier], product: Carrier) -> None:
        """Add a product; as a voltage, where it falls on a line that was already there."""
        for index, carrier in enumerate(carriers):
            if abs(carrier.frequency - product.frequency) < 0.01:
                phase = self._chance.within(f"{self._role} product phase", math.pi)
                beat = 2 * math.sqrt(carrier.power * product.power) * math.cos(phase)
                stronger = max(carrier, product, key=lambda c: c.power)
                carriers[index] = replace(stronger, power=max(carrier.power + product.power + beat, 0.0))
                return
        carriers.append(product)

    def floor(self, setup: Setup) -> Noise:
        """The analyzer's own noise."""
        frequencies, levels = np.log(self._floor[0]), self._floor[2 if setup.preamp else 1]
        offset = setup.attenuation + self._extra_noise + _LOG_AVERAGE - db(NOISE_BANDWIDTH)
        densities = 10 ** ((levels + offset) / 10)
        return Noise(lambda f: np.interp(np.log(np.maximum(f, 1.0)), frequencies, densities))

    def sidebands(self, field: Field) -> list[Noise]:
        """The local oscillator's phase noise, as it appears round the strongest carriers."""
        strongest = sorted(field.carriers, key=lambda c: -c.power)[:3]
        return [skirt(carrier, self.figures.phase_noise) for carrier in strongest if carrier.power > 1e-9]

    def error(self, level: Floats | float, frequency: Floats | float, setup: Setup) -> Floats:
        """What the display adds to a true level, in dB."""
        figures = self.figures
        switched = (
            self._draw("attenuator", setup.attenuation, figures.attenuator)
            + self._draw("rbw", 0 if setup.iq else setup.rbw, figures.rbw)
            + (self._draw("preamp", 1, figures.preamp) if setup.preamp else 0.0)
        )
        at_mixer = level - setup.attenuation + PREAMP_GAIN * setup.preamp
        return self._flatness.at_frequency(frequency) + self._linearity.at_level(at_mixer) + switched

    def _draw(self, name: str, setting: float, stated: float) -> float:
        return self._chance.within(f"{self._role} {name} {setting:g}", self._accuracy(name, stated))
