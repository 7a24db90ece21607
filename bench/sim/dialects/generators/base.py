"""What every generator has: a carrier, FM, pulse modulation and an audio output."""

from collections.abc import Callable
from typing import Any, ClassVar

from bench.sim.scpi.instrument import Instrument
from bench.sim.scpi.values import BOOLEAN, Choice, Number

INTERNAL_OR_EXTERNAL = Choice("INTernal EXTernal")


class Generator(Instrument):
    """The base of the generators' dialects. Nothing is wired to the external modulation inputs."""

    clamps: ClassVar[bool] = False
    """A value out of range is taken to the limit without an error."""

    def writer(self, unit: str) -> Callable[[float], str]:
        """The family's reply format for values in `unit`."""
        raise NotImplementedError

    def number(self, unit: str, low: Any, high: Any, **more: Any) -> Number:
        """A numeric setting in this family's reply format."""
        return Number(unit, low, high, self.writer(unit), clamp=self.clamps, **more)

    def declare(self) -> None:
        super().declare()
        self.defaults |= {"offset": 0.0, "fm_source": "INT", "pulse_source": "INT"}
        self.on(":SYSTem:PRESet", self.preset)

    def declare_carrier(self, frequency: str, level: str, output: str, reset_level: float) -> None:
        """Declare frequency, level and the RF switch. The level includes the offset."""
        figures = self.device.figures
        hertz = self.number("HZ", figures.min_frequency, figures.max_frequency, step=0.01, default=1e9)
        self.setting(frequency, hertz, 1e9, "frequency")
        self.defaults["level"] = reset_level
        self.control(
            level,
            self.number(
                "DBM",
                lambda: figures.min_level + self.panel["offset"],
                lambda: self.highest_level() + self.panel["offset"],
                step=0.01,
                default=reset_level,
            ),
            lambda: round(self.panel["level"] + self.panel["offset"], 2),
            lambda dbm: self.panel.update(level=dbm - self.panel["offset"]),
        )
        self.setting(output, BOOLEAN, False, "output")

    def declare_option(self, pattern: str, name: str, option: str) -> None:
        """Declare the on/off switch of a modulation that needs an option."""
        self.defaults[name] = False

        def switch(on: bool) -> None:
            if on:
                self.require(option)
            self.switch(name, on)

        self.control(pattern, BOOLEAN, lambda: self.panel[name], switch)

    def switch(self, name: str, on: bool) -> None:
        """Turn a modulation on or off."""
        self.panel[name] = on

    def highest_level(self) -> float:
        """The most that can be set at this frequency."""
        return float(self.device.figures.max_level)

    def physical(self) -> dict[str, Any]:
        """The device's attributes for the settings as they stand."""
        panel = self.panel
        same = ("frequency", "level", "modulation", "fm_deviation", "fm_rate", "pulse", "pulse_period")
        pulsing = self.pulses_run()
        return {name: panel[name] for name in same} | {
            "fm": panel["fm"] and panel["fm_source"] == "INT",
            "pulse_width": min(panel["pulse_width"], panel["pulse_period"]),
            "pulse_output": panel["pulse_output"] and pulsing,
            "lf_frequency": panel["lf_frequency"],
            "lf_amplitude": panel["lf_amplitude"],
            "lf_output": panel["lf_output"],
            # A pulse modulator that gets no pulses stays shut.
            "output": panel["output"] and (pulsing or not (panel["pulse"] and panel["modulation"])),
        }

    def pulses_run(self) -> bool:
        """Whether the internal pulse generator runs freely and drives the modulator."""
        return bool(self.panel["pulse_source"] == "INT" and self.panel["pulse_trigger"] in ("AUTO", "FRUN"))

    def apply(self) -> None:
        self.push(**self.physical())

    def wait(self) -> bool:
        self.device.settle()
        return True
