"""Keysight X-Series signal analyzers: CXA, EXA, MXA, PXA and UXA."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from instruments.analyzer.figures import Rows, across_bands, decades, every
from instruments.analyzer.interface import Analyzer
from instruments.analyzer.results import IQSetup, Trigger
from instruments.commands import choice, flag, number
from instruments.errors import NoReading

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_BANDWIDTHS = (*decades([step / 10 for step in _E24], 1, 3e6), 4e6, 5e6, 6e6, 8e6)
_SOURCES = {"immediate": "IMMediate", "video": "VIDeo", "external": "EXTernal1|EXTernal"}
_SLOPES = {"rising": "POSitive", "falling": "NEGative"}
#: The top of the range, in GHz, by option.
_FREQUENCY_OPTIONS = {
    "503": 3.6,
    "507": 7.0,
    "508": 8.4,
    "513": 13.6,
    "526": 26.5,
    "532": 32.0,
    "543": 43.0,
    "544": 44.0,
    "550": 50.0,
}


class KeysightX(Analyzer):
    """An X-Series analyzer. I/Q comes from its Basic mode."""

    name = "keysight-x"
    makers = "keysight|agilent"
    models = r"N90[0-4][01][AB]"
    notices = ("overload", "over range", "uncal", "align")
    abort_command = ":ABOR"
    count_query = ":CALC:MARK1:FCO:X?"

    capabilities = frozenset(
        {"fft", "counter", "preamp", "points", "overload", "lock"}
        | {"external_trigger", "video_trigger", "falling_video_trigger", "trigger_delay"}
    )
    accuracy = {
        "level": 0.4,
        "linearity": 0.1,
        "attenuator": 0.2,
        "rbw": 0.1,
        "preamp": 0.4,
        "timebase": 1.0,
        "vswr": 1.2,
    }
    rbw_steps = _BANDWIDTHS
    vbw_steps = (*decades((1, 3), 1, 3e6), 8e6)
    attenuation_steps = every(2, 70)
    points_range = (2, 100_001)
    max_sample_rate = 12.5e6
    max_samples = 4_000_000
    noise_densities = across_bands(-151.0, -163.0)
    phase_noises: Rows = ((1e3, -100.0), (10e3, -106.0), (100e3, -116.0), (1e6, -134.0), (10e6, -147.0))
    third_order_intercept = 16.0

    commands = {
        "mode": choice(":INST:SEL", {"spectrum": "SA", "iq": "BASIC"}),
        "continuous": flag(":INIT:CONT"),
        "format": choice(":FORM:DATA", {"binary": "REAL,32|REAL,+32"}),
        "byte_order": choice(":FORM:BORD", {"little": "SWAPped"}),
        "reference": choice(":SENS:ROSC:SOUR:TYPE", {"automatic": "SENSe"}),
        "auto_attenuation": flag(":SENS:POW:RF:ATT:AUTO"),
        "attenuation": number(":SENS:POW:RF:ATT", 0.01),
        "preamp": flag(":SENS:POW:RF:GAIN:STAT"),
        "reference_level": number(":DISP:WIND:TRAC:Y:RLEV", 0.01, coerced=True),
        "center": number(":SENS:FREQ:CENT", 0.5),
        "span": number(":SENS:FREQ:SPAN", 0.01, coerced=True),
        "rbw": number(":SENS:BAND:RES", coerced=True),
        "vbw": number(":SENS:BAND:VID", coerced=True),
        "points": number(":SENS:SWE:POIN"),
        "detector": choice(
            ":SENS:DET:TRAC1",
            {"peak": "POSitive", "rms": "AVERage", "sample": "SAMPle", "negative": "NEGative"},
        ),
        "average_type": choice(":SENS:AVER:TYPE", {"power": "RMS"}),
        "averages": number(":SENS:AVER:COUN"),
        "trace_mode": choice(":TRAC1:TYPE", {"write": "WRITe", "average": "AVERage", "max_hold": "MAXHold"}),
        "sweep_type": choice(":SENS:SWE:TYPE", {"swept": "SWEep", "fft": "FFT"}),
        "sweep_time": number(":SENS:SWE:TIME", relative=1e-6, coerced=True),
        "auto_time": flag(":SENS:SWE:TIME:AUTO"),
        "trigger": choice(":TRIG:SOUR", _SOURCES),
        "iq_trigger": choice(":TRIG:WAV:SOUR", _SOURCES),
        "video_level": number(":TRIG:VID:LEV", 0.01),
        "video_slope": choice(":TRIG:VID:SLOP", _SLOPES),
        "video_delay": number(":TRIG:VID:DEL", 1e-9, coerced=True),
        "video_delayed": flag(":TRIG:VID:DEL:STAT"),
        "external_slope": choice(":TRIG:EXT1:SLOP", _SLOPES),
        "external_delay": number(":TRIG:EXT1:DEL", 1e-9, coerced=True),
        "external_delayed": flag(":TRIG:EXT1:DEL:STAT"),
        "marker": flag(":CALC:MARK1:STAT"),
        "counter": flag(":CALC:MARK1:FCO:STAT"),
        "counter_gate": number(":CALC:MARK1:FCO:GAT", coerced=True),
        "sample_rate": number(":SENS:WAV:SRAT", coerced=True),
        "capture_time": number(":SENS:WAV:SWE:TIME", relative=1e-6, coerced=True),
    }
    preset = {
        "continuous": False,
        "format": "binary",
        "byte_order": "little",
        "reference": "automatic",
        "auto_attenuation": False,
    }
    sweep_preset = {"mode": "spectrum", "average_type": "power"}

    def _discover(self) -> None:
        options = set(re.findall(r"\w+", self._held("*OPT?", str)))
        top = max((_FREQUENCY_OPTIONS.get(option, 0.0) for option in options), default=0.0) or 3.6
        self.frequency_range = (10.0, top * 1e9)
        if "BASIC" in self._held(":INST:CAT?", str).upper():
            self.capabilities |= {"iq"}
        if self.identity.model.upper().startswith(("N9000", "N9010")):
            self.attenuation_steps = every(2 if "FSA" in options else 10, 50)
            self.noise_densities = across_bands(-148.0, -161.0)
            self.phase_noises = tuple((offset, level + 4) for offset, level in self.phase_noises)
            self.third_order_intercept = 13.0
        elif self.identity.model.upper().endswith("B"):
            self.phase_noises = ((1e3, -108.0), (10e3, -114.0), *self.phase_noises[2:])
        if self.identity.model.upper().startswith("N9000"):
            self.frequency_range = (9e3, 3e9 if top == 3.6 else top * 1e9)

    def _prepare(self) -> None:
        self._enter("spectrum", ":INST:SEL SA")  # *RST resets only the mode that it is in
        super()._prepare()

    def _select_mode(self, iq: bool) -> None:
        if iq:
            self._enter("iq", ":INST:SEL BASIC")
            self._act(":CONF:WAV", extra_time=10.0)
        else:
            self._enter("spectrum", ":INST:SEL SA")
        self._set_all(self.preset if iq else {**self.preset, **self.sweep_preset})

    def _apply_reference_level(self) -> None:
        if not self._in_iq:  # there it only scales the screen, by another command
            super()._apply_reference_level()

    def _apply_trigger(self, trigger: Trigger) -> None:
        self._set("iq_trigger" if self._in_iq else "trigger", trigger.source)
        if trigger.source == "immediate":
            return
        if trigger.level is not None:
            self._set("video_level", round(trigger.level, 2))
        self._set_unless_default(f"{trigger.source}_slope", trigger.slope, "rising")
        if trigger.delay:
            self._set(f"{trigger.source}_delay", trigger.delay)
        self._set_unless_default(f"{trigger.source}_delayed", bool(trigger.delay), False)

    def _taken_trigger(self, trigger: Trigger) -> Trigger:
        if not trigger.delay:
            return trigger
        return replace(trigger, delay=float(self._confirmed[f"{trigger.source}_delay"]))

    def _apply_counter(self, resolution: float) -> float:
        self._set("counter_gate", min(max(0.01 / resolution, 0.01), 0.5))
        return float(self._confirmed["counter_gate"])

    def _apply_iq(self, wanted: IQSetup) -> IQSetup:
        self._set("center", wanted.center)
        if self._set("sample_rate", wanted.sample_rate):
            self._confirmed.pop("capture_time", None)
        self._set("capture_time", wanted.duration)
        self._apply_trigger(wanted.trigger)
        rate, duration = (float(self._confirmed[name]) for name in ("sample_rate", "capture_time"))
        return IQSetup(wanted.center, rate, duration, self._taken_trigger(wanted.trigger))

    def _samples(self, setup: IQSetup) -> NDArray[np.complex128]:
        volts = self._pairs(":FETC:WAV0?", setup)
        summary = self._floats(":FETC:WAV1?")
        if len(summary) < 4:
            raise self._link.reject(":FETC:WAV1?", f"the summary has {len(summary)} values, not 7")
        # Whether these are peak or RMS volts is settled by the mean power that the analyzer itself reports.
        mean_square = np.vdot(volts, volts).real / len(volts)
        for milliwatts_per_square_volt in (10.0, 20.0):
            if abs(10 * math.log10(mean_square * milliwatts_per_square_volt) - summary[1]) < 0.5:
                return volts * math.sqrt(milliwatts_per_square_volt)
        problem = f"the samples do not have the mean power of {summary[1]:.2f} dBm that the analyzer reports"
        raise NoReading(self.role, self.address, ":FETC:WAV0?", problem)

    def _condition(self) -> tuple[bool | None, bool]:
        bits = self._status(":STAT:QUES:INT:COND?")
        return bool(bits & (16 | 32)), bool(bits & 8)

    def _locked(self) -> bool | None:
        external = self._held(":SENS:ROSC:SOUR?", str).upper().startswith("EXT")
        return external and not self._status(":STAT:QUES:FREQ:COND?") & (2 | 1024)
