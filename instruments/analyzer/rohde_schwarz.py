"""Rohde & Schwarz FSV, FSVA, FSV3000, FSW and FPL1000 analyzers."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from instruments.analyzer.figures import Rows, across_bands, decades, every
from instruments.analyzer.interface import Analyzer
from instruments.analyzer.results import IQSetup, SweepSetup, Trigger
from instruments.commands import choice, flag, number

_CHANNEL = "radiobench IQ"
_SCREEN_DB = 100.0
#: The top of the range in GHz, where the model's number rounds it.
_TOPS = {3: 3.0, 7: 7.0, 13: 13.6, 26: 26.5, 43: 43.5}


class RohdeSchwarzFS(Analyzer):
    """An FSV, FSW or FPL. I/Q comes from a channel of its own or, on the first FSV, from a mode."""

    name = "rs-fs"
    makers = "rohde"
    models = "FSV|FSW|FPL"
    notices = ("overload", "ovld")
    abort_command = ":ABOR"
    count_query = ":CALC:MARK1:COUN:FREQ?"

    capabilities = frozenset(
        {"iq", "fft", "counter", "preamp", "points", "overload", "lock"}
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
    rbw_steps = vbw_steps = decades((1, 2, 3, 5), 1, 10e6)
    attenuation_steps = every(5, 70)
    points_range = (101, 100_001)
    max_sample_rate = 16e6
    max_samples = 25_000_000
    noise_densities = across_bands(-152.0, -162.0)
    phase_noises: Rows = ((1e3, -101.0), (10e3, -106.0), (100e3, -115.0), (1e6, -134.0), (10e6, -147.0))

    commands = {
        "mode": choice(":INST:SEL", {"spectrum": "SANalyzer", "iq": "IQ"}),
        "continuous": flag(":INIT:CONT"),
        "format": choice(":FORM:DATA", {"binary": "REAL,32"}),
        "reference": choice(":SENS:ROSC:SOUR", {"automatic": "EAUTo"}),
        "auto_attenuation": flag(":INP:ATT:AUTO"),
        "attenuation": number(":INP:ATT", 0.01),
        "preamp": flag(":INP:GAIN:STAT"),
        "reference_level": number(":DISP:WIND:TRAC:Y:RLEV", 0.01, coerced=True),
        "center": number(":SENS:FREQ:CENT", 0.05),
        "span": number(":SENS:FREQ:SPAN", 0.01, coerced=True),
        "rbw": number(":SENS:BAND:RES", coerced=True),
        "vbw": number(":SENS:BAND:VID", coerced=True),
        "points": number(":SENS:SWE:POIN"),
        "detector": choice(
            ":SENS:DET", {"peak": "POSitive", "rms": "RMS", "sample": "SAMPle", "negative": "NEGative"}
        ),
        "average_type": choice(":SENS:AVER:TYPE", {"power": "POWer"}),
        "averages": number(":SENS:SWE:COUN"),
        "trace_mode": choice(
            ":DISP:WIND:TRAC1:MODE", {"write": "WRITe", "average": "AVERage", "max_hold": "MAXHold"}
        ),
        "sweep_type": choice(":SENS:SWE:TYPE", {"swept": "SWEep", "fft": "FFT"}),
        "sweep_time": number(":SENS:SWE:TIME", relative=1e-6, coerced=True),
        "auto_time": flag(":SENS:SWE:TIME:AUTO"),
        "trigger": choice(
            ":TRIG:SOUR",
            {"immediate": "IMMediate", "video": "VIDeo", "external": "EXTernal", "power": "IFPower"},
        ),
        "video_percent": number(":TRIG:LEV:VID", 0.5),
        "power_level": number(":TRIG:LEV:IFP", 0.1),
        "trigger_slope": choice(":TRIG:SLOP", {"rising": "POSitive", "falling": "NEGative"}),
        "trigger_delay": number(":TRIG:HOLD", 1e-9, relative=1e-6),
        "marker": flag(":CALC:MARK1:STAT"),
        "counter": flag(":CALC:MARK1:COUN"),
        "counter_resolution": number(":CALC:MARK1:COUN:RES"),
        "sample_rate": number(":TRAC:IQ:SRAT", coerced=True),
        "samples": number(":TRAC:IQ:RLEN"),
        "iq_layout": choice(":TRAC:IQ:DATA:FORM", {"pairs": "IQPair"}),
    }
    preset = {"continuous": False, "format": "binary", "reference": "automatic", "auto_attenuation": False}
    sweep_preset = {"mode": "spectrum", "average_type": "power"}

    _has_channels = True

    def _discover(self) -> None:
        model = self.identity.model.upper()
        digits = re.search(r"(?:[13]0(?=\d\d))?(\d+)", model)
        gigahertz = int(digits[1]) if digits else 3
        self.frequency_range = (5e3 if "FPL" in model else 10.0, _TOPS.get(gigahertz, gigahertz) * 1e9)
        #: Whether a trace's points are the centres of its bins, for swept and for FFT sweeps.
        self._centred: dict[bool, bool] = {}
        if "FSW" in model:
            self.attenuation_steps = every(1, 79)
            self.noise_densities = across_bands(-154.0, -166.0)
            self.phase_noises = ((1e3, -125.0), (10e3, -134.0), (100e3, -136.0), (1e6, -145.0))
            self.second_harmonic_intercept, self.third_order_intercept = 50.0, 25.0
        elif "FPL" in model:
            self.attenuation_steps = every(5, 45)
        elif re.match(r"FSVA?-?\d\d?$", model):
            self.points_range = (101, 32_001)
            self._has_channels = False
            self.commands = self.commands | {
                "mode": choice(":TRAC:IQ:STAT", {"spectrum": "OFF|0", "iq": "ON|1"})
            }

    def _select_mode(self, iq: bool) -> None:
        mode = "iq" if iq else "spectrum"
        if not (iq and self._has_channels):
            self._enter(mode, self.commands["mode"].command(mode))
        elif "'IQ'" in self._held(":INST:LIST?", str).upper():
            self._enter("iq", ":INST:SEL IQ")
        else:
            self._enter("iq", f":INST:CRE:NEW IQ,'{_CHANNEL}'")
        self._set_all({**self.preset, **({"iq_layout": "pairs"} if iq else self.sweep_preset)})

    def _apply_trigger(self, trigger: Trigger) -> None:
        by_power = trigger.source == "video" and self._in_iq
        self._set("trigger", "power" if by_power else trigger.source)
        self._set_unless_default("trigger_delay", trigger.delay, 0.0)
        if trigger.source != "immediate":
            self._set_unless_default("trigger_slope", trigger.slope, "rising")
        if trigger.level is not None and by_power:
            self._set("power_level", round(trigger.level, 1))
        elif trigger.level is not None:
            top = float(self._known("reference_level"))
            level = self._within("video trigger level", trigger.level, "dBm", (top - _SCREEN_DB, top))
            self._set("video_percent", round(100 * (1 - (top - level) / _SCREEN_DB), 1))

    def _apply_counter(self, resolution: float) -> float:
        step = min(10.0 ** math.floor(math.log10(resolution) + 1e-9), 10e3)
        self._set("counter_resolution", step)
        return 0.1

    def _axis(self, setup: SweepSetup) -> NDArray[np.float64]:
        edges = super()._axis(setup)
        if not setup.span:
            return edges
        half_bin = setup.span / setup.points / 2
        centres = np.linspace(edges[0] + half_bin, edges[-1] - half_bin, setup.points)
        # The analyzer's own axis has too few digits to use, but it can tell the two layouts apart.
        if setup.fft not in self._centred and half_bin > 4 * float(np.spacing(np.float32(edges[-1]))):
            query = ":TRAC:DATA:X? TRACE1"
            told = self._floats(query)
            fits = [len(told) == len(x) and np.abs(told - x).max() < half_bin / 2 for x in (edges, centres)]
            if not any(fits):
                raise self._refused(query, "the trace's frequencies are not those of the sweep that was set")
            self._centred[setup.fft] = fits[1]
        return centres if self._centred.get(setup.fft, any(self._centred.values())) else edges

    def _apply_iq(self, wanted: IQSetup) -> IQSetup:
        self._set("center", wanted.center)
        if self._set("sample_rate", wanted.sample_rate):
            self._confirmed.pop("samples", None)
        rate = float(self._confirmed["sample_rate"])
        samples = round(wanted.duration * rate)
        self._set("samples", samples)
        self._apply_trigger(wanted.trigger)
        return IQSetup(wanted.center, rate, samples / rate, wanted.trigger)

    def _samples(self, setup: IQSetup) -> NDArray[np.complex128]:
        return self._pairs(":TRAC:IQ:DATA:MEM?", setup) * math.sqrt(1000 / 50)

    def _condition(self) -> tuple[bool | None, bool]:
        overloaded = bool(self._status(":STAT:QUES:POW:COND?") & (1 | 4 | 8))
        return overloaded, not self._in_iq and bool(self._status(":STAT:QUES:TIME:COND?") & 2)

    def _locked(self) -> bool | None:
        external = self._held(":SENS:ROSC:SOUR:EAUT?", str).upper().startswith("EXT")
        return external and not self._status(":STAT:QUES:FREQ:COND?") & (2 | 256)
