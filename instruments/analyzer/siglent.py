"""Siglent SSA3000X, SSA3000X Plus and SVA1000X analyzers."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from instruments.analyzer.figures import decades, every
from instruments.analyzer.interface import Analyzer
from instruments.analyzer.results import SweepSetup, Trigger
from instruments.commands import choice, flag, number


class SiglentSSA(Analyzer):
    """An SSA or SVA. It has no error queue and ignores what it cannot do, so read-back is the real check."""

    name = "siglent-ssa"
    makers = "siglent"
    models = r"SSA\d|SVA\d"
    error_check = "register"
    headroom = -20.0
    trace_query = ":TRAC:DATA? 1"
    count_query = ":CALC:MARK:FCO:X?"

    capabilities = frozenset({"fft", "counter", "preamp", "external_trigger", "video_trigger"})
    accuracy = {
        "level": 0.9,
        "linearity": 0.2,
        "attenuator": 0.5,
        "rbw": 0.2,
        "preamp": 0.5,
        "timebase": 1.0,
        "vswr": 1.5,
    }
    min_span = 100.0
    rbw_steps = decades((1, 3), 10, 1e6)
    vbw_steps = decades((1, 3), 1, 1e6)
    attenuation_steps = every(1, 50)
    points_range = (751, 751)
    sweep_time_range = (917e-6, 1000.0)
    reference_level_range = (-100.0, 30.0)
    counter_resolution = 0.01
    max_mixer_level = -15.0
    second_harmonic_intercept = 35.0
    third_order_intercept = 10.0
    noise_densities = (
        (1e6, -100.0, -100.0),
        (10e6, -132.0, -148.0),
        (200e6, -137.0, -156.0),
        (1.5e9, -135.0, -155.0),
        (math.inf, -126.0, -145.0),
    )
    phase_noises = ((10e3, -95.0), (100e3, -96.0), (1e6, -115.0))

    commands = {
        "continuous": flag(":INIT:CONT"),
        "format": choice(":FORM:DATA", {"text": "ASCii"}),
        "auto_attenuation": flag(":SENS:POW:ATT:AUTO"),
        "attenuation": number(":SENS:POW:ATT", 0.01),
        "preamp": flag(":SENS:POW:GAIN"),
        "reference_level": number(":DISP:WIND:TRAC:Y:RLEV", 0.01, coerced=True),
        "center": number(":SENS:FREQ:CENT", 0.5),
        "span": number(":SENS:FREQ:SPAN", 0.5),
        "rbw": number(":SENS:BWID:RES", coerced=True),
        "vbw": number(":SENS:BWID:VID", coerced=True),
        "detector": choice(
            ":SENS:DET:TRAC1",
            {"peak": "POSitive", "rms": "AVERage", "sample": "SAMPle", "negative": "NEGative"},
        ),
        "average_type": choice(":SENS:AVER:TYPE", {"power": "POWer"}),
        "averages": number(":SENS:AVER:TRAC1:COUN"),
        "sweeps": number(":SENS:SWE:COUN"),
        "trace_mode": choice(":TRAC1:MODE", {"write": "WRITe", "average": "AVERage", "max_hold": "MAXHold"}),
        "sweep_type": choice(":SENS:SWE:MODE", {"swept": "SWEep", "fft": "FFT"}),
        "sweep_time": number(":SENS:SWE:TIME", relative=1e-6, coerced=True),
        "auto_time": flag(":SENS:SWE:TIME:AUTO"),
        "trigger": choice(":TRIG:SOUR", {"immediate": "IMMediate", "video": "VIDeo", "external": "EXTernal"}),
        "video_level": number(":TRIG:VID:LEV", 0.01),
        "external_slope": choice(":TRIG:RFB:SLOP", {"rising": "POSitive", "falling": "NEGative"}),
        "marker": flag(":CALC:MARK1:STAT"),
        "counter": flag(":CALC:MARK:FCO:STAT"),
    }
    preset = {"continuous": False, "format": "text", "auto_attenuation": False, "average_type": "power"}

    def _discover(self) -> None:
        model = self.identity.model.upper()
        digits = re.match(r"S..\d0(\d\d)", model)
        self.frequency_range = (9e3, int(digits[1]) * 1e8 if digits else 1.5e9)
        if "PLUS" in model or model.startswith("SVA"):
            self.rbw_steps = decades((1, 3), 1, 1e6)
            self.sweep_time_range = (450e-6, 1500.0)
        if self.frequency_range[1] <= 1.5e9:
            self.attenuation_steps = every(1, 31)

    def _prepare(self) -> None:
        if self.identity.model.upper().startswith("SVA"):  # it may have been left as a network analyzer
            self._wait_for_completion(10.0, of=":INST:SEL SA")
        super()._prepare()

    def _apply_sweep(self, wanted: SweepSetup) -> SweepSetup:
        return super()._apply_sweep(replace(wanted, fft=wanted.fft and wanted.rbw <= 10e3))

    def _apply_averaging(self, wanted: SweepSetup) -> None:
        super()._apply_averaging(wanted)
        self._set_unless_default("sweeps", wanted.averages, 1)

    def _initiate(self, arming: bool) -> None:
        self._restart_trace()
        super()._initiate(arming)

    def _apply_trigger(self, trigger: Trigger) -> None:
        self._set("trigger", trigger.source)
        if trigger.level is not None:
            self._set("video_level", round(trigger.level, 2))
        if trigger.source == "external":
            self._set_unless_default("external_slope", trigger.slope, "rising")

    def _may_finish_early(self) -> bool:
        return True

    def _levels(self) -> NDArray[np.float64]:
        # Its binary format differs between models and firmware versions.
        text = self._held(self.trace_query, str)
        return self._parsed(
            self.trace_query, text, lambda reply: np.array(reply.rstrip(", ").split(","), dtype=np.float64)
        )
