"""A signal generator, with FM, pulses and an audio output."""

from __future__ import annotations

from typing import Any

from bench.sim.world.chance import SmoothError
from bench.sim.world.device import Synthesized
from bench.sim.world.figures import generator_figures
from bench.sim.world.maths import ratio
from bench.sim.world.modulation import tone
from bench.sim.world.signals import Carrier, Field, Pulse, skirt

_RF = {"frequency", "level", "level_limit", "modulation", "fm", "fm_deviation", "fm_rate", "reference"}
_PULSE = {"pulse", "pulse_period", "pulse_width", "pulse_output"}
_AUDIO = {"lf_frequency", "lf_amplitude"}


class Generator(Synthesized):
    """Frequencies in Hz, levels in dBm, times in seconds, and `lf_amplitude` in volts peak."""

    kind = "generator"
    settings = frozenset({"output", "lf_output", *_RF, *_PULSE, *_AUDIO})

    def _build(self) -> None:
        self.figures = figures = generator_figures(self.model)
        self.vswr = self._accuracy("vswr", figures.vswr)
        self.max_input = self._rating(figures.max_input)
        self._timebase = figures.timebase
        chance = self._world.chance
        self._flatness = SmoothError(chance, f"{self.role} level", self._accuracy("level", figures.level))
        self._linearity = SmoothError(
            chance, f"{self.role} linearity", self._accuracy("linearity", figures.linearity)
        )
        self.level_limit: float | None = None
        self.tripped = False

    def _preset(self) -> None:
        self.frequency = 1e9
        self.level = -30.0 if self.maker == "rs" else self.figures.min_level
        self.output = False
        self.modulation = True
        self.fm = False
        self.fm_deviation = 1e3
        self.fm_rate = 1e3
        self.pulse = False
        self.pulse_period = 1e-5
        self.pulse_width = 2e-6
        self.pulse_output = self.maker == "keysight"
        self.lf_output = False
        self.lf_frequency = 1e3
        self.lf_amplitude = 1.0 if self.maker == "rs" else 0.0
        self.reference = "internal" if self.maker == "rs" else "auto"

    def _changed(self, name: str) -> None:
        idle = (name in _RF and not self.output) or (name in _AUDIO and not self.lf_output)
        if not idle:
            self._world.changed()

    @property
    def unlevelled(self) -> bool:
        """Whether more is asked of it than it can give."""
        return self.output and self._asked > self.figures.levelled_to

    @property
    def _asked(self) -> float:
        return self.level if self.level_limit is None else min(self.level, self.level_limit)

    def clear_trip(self) -> None:
        """Reset the reverse-power protection."""
        self.tripped = False
        self._world.changed()

    def settle(self) -> None:
        """Take the time that a new frequency or level needs."""
        self._world.clock.advance(self.figures.switching)

    @property
    def pulses(self) -> Pulse | None:
        """The pulse modulator's timing, if it runs."""
        if not (self.pulse and self.modulation and self.pulse_period > 0):
            return None
        return Pulse(self.pulse_period, min(self.pulse_width, self.pulse_period))

    @property
    def audio(self) -> tuple[float, float] | None:
        """The LF output's true frequency and peak voltage, if it is on."""
        if not self.lf_output or self.lf_amplitude <= 0 or self.lf_frequency <= 0:
            return None
        error = self._hidden("audio", self._accuracy("audio", self.figures.audio))
        return self.lf_frequency, self.lf_amplitude * (1 + error)

    def emitted(self) -> Field:
        if not self.output or self.tripped:
            return Field()
        level = min(self._asked, self.figures.levelled_to)
        level += float(self._flatness.at_frequency(self.frequency) + self._linearity.at_level(level))
        frequency = self.frequency * self._clock_rate
        error = self._hidden("deviation", 0.01)
        deviation = self.fm_deviation * (1 + error) if self.fm and self.modulation else 0.0
        pulse = self.pulses
        if pulse:  # the RF follows the sync output by some tens of nanoseconds
            pulse = pulse.filtered(50e-9 + self._hidden("video delay", 20e-9), 0.0)
        under = self.figures.harmonics - 4 + self._hidden("harmonics", 3)
        carriers = tuple(
            Carrier(n * frequency, ratio(level + dbc), tone(self.fm_rate, n * deviation), pulse)
            for n, dbc in ((1, 0.0), (2, under), (3, under - 8))
        )
        return Field(carriers, (skirt(carriers[0], self.figures.phase_noise),))

    def state(self) -> dict[str, Any]:
        return {"output": self.output, "lf_output": self.lf_output, "level": self.level}
