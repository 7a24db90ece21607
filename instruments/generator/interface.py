"""What every signal generator does.

Capabilities: ``fm``, ``pulse``, ``pulse_output`` (a trigger signal that follows the pulse), ``audio`` (an LF
output), ``shared_oscillator`` (the audio and the FM rate are one frequency), ``lock`` and ``level_status``.
Accuracy: ``level`` and ``linearity`` in dB, ``timebase`` in ppm, ``audio`` as a fraction, and ``vswr``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from instruments.commands import Plain
from instruments.driver import Driver, operation, reading_only
from instruments.units import Value


@dataclass(frozen=True)
class GeneratorState:
    """What the generator puts out: Hz, dBm, and the audio in peak volts."""

    on: bool
    frequency: float
    level: float
    pulsed: bool = False
    audio_on: bool = False
    audio_level: float = 0.0


class Generator(Driver[GeneratorState]):
    """An RF signal generator: ``configure``, then ``on``. Its LF output is ``audio``."""

    kind = "generator"
    outputs = ("output", "audio_output")
    resets = True

    frequency_range: tuple[float, float]
    level_range: tuple[float, float]
    #: The reverse power in dBm that the output survives.
    max_input: float = 27.0
    #: Typical harmonics in dBc.
    harmonics: float = -30.0
    fm_deviation_range = (0.1, 1e6)
    fm_rate_range = (10.0, 100e3)
    pulse_period_range = (40e-9, 42.0)
    audio_frequency_range = (0.1, 100e3)
    audio_level_range = (0.001, 3.0)

    #: Settings to make before the FM, the pulse modulator or the LF output is used.
    fm_preset: ClassVar[dict[str, Plain]] = {}
    pulse_preset: ClassVar[dict[str, Plain]] = {}
    audio_preset: ClassVar[dict[str, Plain]] = {}

    @property
    def audio(self) -> AudioSource:
        """The LF output."""
        self.require("audio")
        return AudioSource(self)

    @operation
    def configure(
        self,
        frequency: Value,
        level: Value,
        *,
        fm: tuple[Value, Value] | None = None,
        pulse: tuple[Value, Value] | None = None,
    ) -> None:
        """Describe the whole signal; a modulation that is not given goes off. The output stays as it is.

        ``fm`` is (peak deviation, rate). ``pulse`` is (period, time for which the carrier is on).
        """
        self._tune(frequency, level)
        if fm is None:
            self._modulation_off("fm")
        if pulse is None:
            self._modulation_off("pulse")
        if fm is not None:
            self.set_fm(*fm)
        if pulse is not None:
            self.set_pulse(*pulse)

    @operation
    def set_frequency(self, frequency: Value) -> None:
        """Change the frequency alone."""
        self._tune(frequency, self.state.level)

    @operation
    def set_level(self, level: Value) -> None:
        """Change the level alone. It is rounded to 0.01 dB."""
        self._tune(self.state.frequency, level)

    @operation
    def set_fm(self, deviation: Value, rate: Value) -> None:
        """Modulate with an internal sine wave."""
        self.require("fm")
        peak = self._within("FM deviation", deviation, "Hz", self.fm_deviation_range)
        tone = self._within("FM rate", rate, "Hz", self.fm_rate_range)
        self._claim_oscillator(tone, "audio_output")
        rate_name = "fm_rate" if "fm_rate" in self.commands else "audio_frequency"
        self._set_all({**self.fm_preset, "fm_deviation": peak, rate_name: tone, "fm": True})
        self._modulation_on()

    @operation
    def set_pulse(self, period: Value, width: Value) -> None:
        """Turn the carrier on for ``width`` in every ``period``. The pulse output is high while it is on."""
        self.require("pulse")
        cycle = self._within("pulse period", period, "s", self.pulse_period_range)
        on_time = self._within("pulse width", width, "s", (20e-9, cycle - 20e-9))
        self._guard(replace(self.state, pulsed=True))
        timing: dict[str, Plain] = {"pulse_period": cycle, "pulse_width": on_time}
        if cycle < float(self._known("pulse_period")):  # the width must fit in the period at every step
            timing = dict(reversed(timing.items()))
        self._set_all({**self.pulse_preset, **timing, "pulse": True})
        if "pulse_output" in self.commands:
            self._set("pulse_output", True, always=True)
        self._modulation_on()

    @operation
    def modulation_off(self) -> None:
        """Go back to a steady carrier."""
        self._modulation_off("fm")
        self._modulation_off("pulse")

    @operation
    def on(self) -> None:
        """Turn the RF on, if the interlock allows it, and wait until it has settled."""
        self._verify("frequency", "level")
        self._guard(replace(self.state, on=True))
        self._set("output", True, always=True)
        self._settled()

    @reading_only
    def off(self) -> None:
        """Turn the RF off."""
        self._set("output", False, always=True)

    @reading_only
    def is_on(self) -> bool:
        """Ask the instrument whether its RF is on."""
        return bool(self._refresh("output"))

    @operation
    def level_fault(self) -> str:
        """Why the level is not the one set (unlevelled, reverse power), or nothing."""
        return self._level_fault()

    @operation
    def reference_locked(self) -> bool | None:
        """Take the external reference if there is one, and say if it is locked. None: cannot tell."""
        return self._locked()

    @property
    def state(self) -> GeneratorState:
        """What the generator puts out."""
        audio = "audio" in self.capabilities
        return GeneratorState(
            on=bool(self._known("output")),
            frequency=float(self._known("frequency")),
            level=float(self._known("level")),
            pulsed=bool(self._confirmed.get("pulse")),
            audio_on=audio and bool(self._known("audio_output")),
            audio_level=float(self._confirmed.get("audio_level", 0.0)),
        )

    def max_level(self, frequency: float) -> float:
        """The highest level in dBm at this frequency in Hz."""
        return self.level_range[1]

    def _tune(self, frequency: Value, level: Value) -> None:
        hertz = self._within("frequency", frequency, "Hz", self.frequency_range)
        dbm = round(self._within("level", level, "dBm", (self.level_range[0], self.max_level(hertz))), 2)
        before = self.state
        self._guard(replace(before, frequency=hertz, level=dbm))
        # The step between the two settings is at the lower of the two levels.
        order = ("level", "frequency") if dbm < before.level else ("frequency", "level")
        self._set_all({name: dbm if name == "level" else hertz for name in order})
        if before.on and (hertz, dbm) != (before.frequency, before.level):
            self._settled()

    def _settled(self) -> None:
        self._settle()
        if fault := self._level_fault():
            self.off()
            raise self._refused(self.commands["output"].command(True), f"{fault}, so the RF is off again")

    def _modulation_on(self) -> None:
        self._set("modulation", True, always=True)
        self._settle()

    def _modulation_off(self, name: str) -> None:
        if name in self._touched and self._confirmed.get(name) is not False:
            if name == "pulse":
                self._guard(replace(self.state, pulsed=False))
            self._set(name, False)

    def _claim_oscillator(self, tone: float, other_user: str) -> None:
        shared = "shared_oscillator" in self.capabilities and self._confirmed.get(other_user)
        if shared and tone != self._known("audio_frequency"):
            raise self._unsupported(
                f"the {self.identity.model} has one oscillator for FM and audio, and it is in use at another "
                "frequency; turn the other off first"
            )

    @operation
    def _configure_audio(self, frequency: Value | None, level: Value | None) -> None:
        values = dict(self.audio_preset)
        if frequency is not None:
            tone = self._within("audio frequency", frequency, "Hz", self.audio_frequency_range)
            self._claim_oscillator(tone, "fm")
            values["audio_frequency"] = tone
        if level is not None:
            volts = self._within("audio level", level, "V", self.audio_level_range)
            self._guard(replace(self.state, audio_level=volts))
            values["audio_level"] = volts
        self._set_all(values)

    @operation
    def _audio_on(self) -> None:
        self._set_all(self.audio_preset)
        self._verify("audio_level")
        self._guard(replace(self.state, audio_on=True))
        self._set("audio_output", True, always=True)

    @reading_only
    def _audio_off(self) -> None:
        self._set("audio_output", False, always=True)

    @reading_only
    def _audio_value(self, name: str) -> Plain:
        return self._refresh(name) if name in self.outputs else self._known(name)

    def _recover(self, settings: dict[str, Plain]) -> None:
        if "pulse_width" in settings:  # the shortest width fits any period, so the order no longer matters
            self._set("pulse_width", 20e-9)
            self._set("pulse_period", settings.get("pulse_period", self.pulse_period_range[1]))
        super()._recover(settings)

    def _make_safe(self) -> None:
        self._force("output", False)
        if "audio" in self.capabilities:
            self._force("audio_output", False)

    def _checks(self) -> Iterator[Callable[[], object]]:
        yield lambda: self.configure(101e6, self.level_range[0] + 1)
        yield lambda: self.configure(100e6, self.level_range[0])
        if "fm" in self.capabilities:
            yield lambda: self.set_fm(3e3, 1e3)
        if "pulse" in self.capabilities:
            yield lambda: [self.set_pulse(period, period / 2) for period in (2e-3, 1e-3)]
        yield self.modulation_off
        if "audio" in self.capabilities:
            yield lambda: self.audio.configure(1e3, 0.01)
        yield self.level_fault
        yield self.reference_locked

    def _settle(self) -> None:
        self._wait_for_completion()

    def _level_fault(self) -> str:
        return ""

    def _locked(self) -> bool | None:
        return None


class AudioSource:
    """A generator's LF output: a sine wave, in peak volts."""

    def __init__(self, generator: Generator) -> None:
        self.generator = generator
        self.frequency_range = generator.audio_frequency_range
        self.level_range = generator.audio_level_range

    @property
    def accuracy(self) -> float:
        """The level's error as a fraction: the half-width of a rectangular distribution."""
        return self.generator.accuracy["audio"]

    @property
    def level(self) -> float:
        """The level that the instrument took, after its own rounding."""
        return float(self.generator._audio_value("audio_level"))

    def configure(self, frequency: Value, level: Value) -> None:
        """Set the tone. The output stays as it is."""
        self.generator._configure_audio(frequency, level)

    def set_frequency(self, frequency: Value) -> None:
        """Change the frequency alone."""
        self.generator._configure_audio(frequency, None)

    def set_level(self, level: Value) -> None:
        """Change the level alone."""
        self.generator._configure_audio(None, level)

    def on(self) -> None:
        """Turn the tone on, if the interlock allows it."""
        self.generator._audio_on()

    def off(self) -> None:
        """Turn the tone off."""
        self.generator._audio_off()

    def is_on(self) -> bool:
        """Ask the instrument whether the tone is on."""
        return bool(self.generator._audio_value("audio_output"))
