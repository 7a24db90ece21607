"""Rigol DSA800 analyzers."""

import math
import re
from dataclasses import replace

from instruments.analyzer.figures import across_bands, decades, every
from instruments.analyzer.interface import Analyzer
from instruments.analyzer.results import SweepSetup, Trigger
from instruments.commands import choice, flag, number
from instruments.errors import NoReading
from instruments.link import replies

_SWEEPING_OR_WAITING = 8 | 32


class RigolDSA(Analyzer):
    """A DSA815, DSA832 or DSA875. A query that it does not know can hang its port, so none is tried."""

    name = "rigol-dsa800"
    makers = "rigol"
    models = r"DSA8\d\d"
    peak_command = ":CALC:MARK1:MAX:MAX"
    count_query = ":CALC:MARK:FCO:X?"

    capabilities = frozenset({"counter", "preamp", "lock", "external_trigger", "video_trigger"})
    accuracy = {
        "level": 1.5,
        "linearity": 0.3,
        "attenuator": 0.5,
        "rbw": 0.15,
        "preamp": 1.0,
        "timebase": 2.0,
        "vswr": 1.5,
    }
    min_span = 100.0
    rbw_steps = decades((1, 3), 10, 1e6)
    vbw_steps = decades((1, 3), 1, 3e6)
    attenuation_steps = every(1, 30)
    points_range = (601, 601)
    sweep_time_range = (20e-6, 1500.0)
    reference_level_range = (-100.0, 20.0)
    counter_resolution = 1.0
    max_input = 20.0
    second_harmonic_intercept = 40.0
    third_order_intercept = 10.0
    noise_densities = across_bands(-135.0, -155.0)
    phase_noises = ((10e3, -80.0), (100e3, -100.0), (1e6, -115.0))

    commands = {
        "continuous": flag(":INIT:CONT"),
        "format": choice(":FORM:TRAC:DATA", {"binary": "REAL,32"}),
        "byte_order": choice(":FORM:BORD", {"little": "SWAPped"}),
        "auto_attenuation": flag(":SENS:POW:RF:ATT:AUTO"),
        "attenuation": number(":SENS:POW:RF:ATT", 0.01),
        "preamp": flag(":SENS:POW:RF:GAIN:STAT"),
        "reference_level": number(":DISP:WINDOW:TRAC:Y:SCAL:RLEV", 0.01, coerced=True),
        "center": number(":SENS:FREQ:CENT"),
        "span": number(":SENS:FREQ:SPAN"),
        "rbw": number(":SENS:BAND:RES", coerced=True),
        "vbw": number(":SENS:BAND:VID", coerced=True),
        "detector": choice(
            ":SENS:DET:FUNC", {"peak": "POSitive", "rms": "RMS", "sample": "SAMPle", "negative": "NEGative"}
        ),
        "averages": number(":TRAC:AVER:COUN"),
        "sweeps": number(":SENS:SWE:COUN"),
        "trace_mode": choice(":TRAC1:MODE", {"write": "WRITe", "average": "POWeravg", "max_hold": "MAXHold"}),
        "sweep_time": number(":SENS:SWE:TIME", relative=1e-6, coerced=True),
        "auto_time": flag(":SENS:SWE:TIME:AUTO"),
        "trigger": choice(
            ":TRIG:SEQ:SOUR", {"immediate": "IMMediate", "video": "VIDeo", "external": "EXTernal"}
        ),
        "video_level": number(":TRIG:SEQ:VID:LEV", 0.01),
        "external_slope": choice(":TRIG:SEQ:EXT:SLOP", {"rising": "POSitive", "falling": "NEGative"}),
        "marker": flag(":CALC:MARK1:STAT"),
        "counter": flag(":CALC:MARK:FCO:STAT"),
        "counter_resolution": number(":CALC:MARK:FCO:RES"),
    }
    preset = {"continuous": False, "format": "binary", "byte_order": "little", "auto_attenuation": False}

    _old_levels: bytes | None = None

    def _discover(self) -> None:
        digits = re.match(r"DSA8(\d\d)", self.identity.model.upper())
        self.frequency_range = (9e3, int(digits[1]) * 1e8 if digits else 1.5e9)

    def _apply_sweep(self, wanted: SweepSetup) -> SweepSetup:
        if wanted.trigger.source == "video" and (wanted.span or wanted.detector == "rms"):
            raise self._unsupported(
                f"the {self.identity.model}'s video trigger needs zero span and a detector other than RMS"
            )
        whole_hertz = replace(wanted, center=float(round(wanted.center)), span=2.0 * (wanted.span // 2))
        return super()._apply_sweep(whole_hertz)

    def _apply_averaging(self, wanted: SweepSetup) -> None:
        super()._apply_averaging(wanted)
        self._set("sweeps", wanted.averages)

    def _apply_trigger(self, trigger: Trigger) -> None:
        self._set("trigger", trigger.source)
        if trigger.level is not None:
            self._set("video_level", round(trigger.level, 2))
        if trigger.source == "external":
            self._set_unless_default("external_slope", trigger.slope, "rising")

    def _apply_counter(self, resolution: float) -> float:
        self._set("counter_resolution", min(10.0 ** math.floor(math.log10(resolution) + 1e-9), 100e3))
        return 0.1

    def _initiate(self, arming: bool) -> None:
        self._restart_trace()
        setup = self._setup()
        self._old_levels = None
        if arming and setup.trigger.source == "immediate":
            # It answers nothing while it sweeps, so only a changed trace can show that it started.
            self._old_levels = self._link.query_block(self.trace_query)
            self._link.write(":INIT:IMM")
        else:
            self._ask(":INIT:IMM;:STAT:OPER:COND?", replies.integer, extra_time=2 * setup.duration)

    def _finish(self, elapsed: float, timeout: float) -> None:
        super()._finish(elapsed, timeout)
        self._raise_errors(":INIT:IMM", self._errors())
        if self._old_levels is not None and self._old_levels == self._held_block(self.trace_query):
            raise NoReading(
                self.role, self.address, ":INIT:IMM", "no sweep was made; the trace is the old one"
            )

    def _finished(self) -> bool:
        bits = self._ask(":STAT:OPER:COND?", replies.integer, extra_time=self._setup().duration)
        return not bits & _SWEEPING_OR_WAITING

    def _locked(self) -> bool | None:
        return self._held(":SENS:EXTR?", replies.flag)
