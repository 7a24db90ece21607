"""An average power meter and its sensor."""

from __future__ import annotations

import math

import numpy as np

from bench.sim.world.chance import SmoothError
from bench.sim.world.device import Device
from bench.sim.world.maths import db, ratio

_SENSOR_SLOPE = 0.1 / 1e9  # dB per Hz, which the calibration factor takes out if the frequency is right


class PowerMeter(Device):
    """It sees everything at its port, harmonics and noise included."""

    kind = "power_meter"

    def _build(self) -> None:
        nrp = self.maker == "rs"
        self.vswr = self._accuracy("vswr", 1.13)
        self.max_level = 23.0 if nrp else 20.0
        self.max_input = self._rating(30.0 if nrp else 25.0)
        self._floor = 2e-8 if nrp else 1e-7  # mW RMS, in one reading
        self._offset = self._hidden("zero", 20 * self._floor)
        size = self._accuracy("level", 0.1 if nrp else 0.13)
        self._error = SmoothError(self._world.chance, f"{self.role} level", size)

    def _preset(self) -> None:
        self.frequency = 50e6
        self.averages: int | None = None
        self.overload = False

    def _seen(self) -> float:
        field = self._world.network.arriving(self.role)
        frequencies = np.array([carrier.frequency for carrier in field.carriers])
        powers = np.array([carrier.power * carrier.duty for carrier in field.carriers])
        error = self._error.at_frequency(frequencies) - _SENSOR_SLOPE * (frequencies - self.frequency)
        return float(powers @ 10 ** (error / 10)) + field.noise_power

    def zero(self) -> bool:
        """Take out the sensor's offset. It fails if there is RF at the port."""
        self._world.clock.advance(4.0 if self.maker == "rs" else 10.0)
        self._world.refresh()
        seen = self._seen()
        if seen > ratio(-50):
            return False
        self._offset = float(self._noise.normal(0, self._floor / 4)) - seen
        return True

    def measure(self) -> float:
        """One reading in watts, which near the floor can be negative."""
        count = max(self.averages or 4, 1)
        self._world.clock.advance(0.05 * count)
        self._world.refresh()
        seen = self._seen()
        self.overload = db(seen) > self.max_level
        seen = min(seen, ratio(self.max_level + 1))
        scatter = math.hypot(self._floor, 5e-4 * seen) / math.sqrt(count)
        return (seen + self._offset + float(self._noise.normal(0, scatter))) / 1e3
