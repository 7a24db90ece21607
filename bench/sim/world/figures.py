"""What each maker's instruments can do, and how wrong they may be.

Accuracies are half-widths: the hidden errors are drawn uniformly inside them.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

from bench.sim.world.signals import PhaseNoise

_MAKERS = {
    "keysight": r"N9\d{3}|N51\d\d|N191\d|U2\d{3}|E4418|E36\d{3}",
    "rs": r"FS[VWL]|FPL|SM[AB]|NRP",
    "siglent": r"SSA|SVA|SSG|SDL",
    "rigol": r"DSA|RSA|DSG|DL3|DP8",
}


def maker_of(model: str) -> str:
    """`keysight`, `rs`, `siglent`, `rigol` or `other`."""
    return next((maker for maker, names in _MAKERS.items() if re.match(names, model.upper())), "other")


@dataclass(frozen=True)
class AnalyzerFigures:
    """A spectrum analyzer. Levels are in dBm, at the mixer where they describe distortion."""

    min_frequency: float
    max_frequency: float
    floor: tuple[tuple[float, float, float], ...]
    """Frequency, then the log-averaged noise in 1 Hz at 0 dB attenuation, without and with preamplifier."""
    phase_noise: PhaseNoise
    second_intercept: float
    third_intercept: float
    compression: float
    max_input: float
    max_attenuation: float
    points: int
    rbw_range: tuple[float, float]
    fft_up_to: float
    """The widest RBW of an FFT sweep."""
    clips: bool
    """Whether the IF limits 10 dB above the reference level."""
    level: float
    linearity: float
    attenuator: float
    rbw: float
    preamp: float
    timebase: float
    vswr: float

    @property
    def fft(self) -> bool:
        """Whether it has an FFT sweep."""
        return self.fft_up_to > 0


def _floor(plain: float, preamp: float) -> tuple[tuple[float, float, float], ...]:
    shape = ((9e3, 20), (1e5, 12), (1e6, 3), (1e7, 0), (2e9, 0), (3.6e9, 2), (8e9, 3), (26e9, 10))
    return tuple((frequency, plain + rise, preamp + rise) for frequency, rise in shape)


def _sidebands(at_10k: float, at_100k: float, at_1m: float) -> PhaseNoise:
    near = ((10.0, at_10k + 34), (100.0, at_10k + 18), (1e3, at_10k + 4))
    return (*near, (1e4, at_10k), (1e5, at_100k), (1e6, at_1m), (1e7, at_1m - 15), (1e8, -175.0))


_MXA = AnalyzerFigures(
    min_frequency=10.0,
    max_frequency=13.6e9,
    floor=_floor(-151, -163),
    phase_noise=_sidebands(-114, -116, -135),
    second_intercept=45,
    third_intercept=16,
    compression=3,
    max_input=30,
    max_attenuation=70,
    points=1001,
    rbw_range=(1.0, 3e6),
    fft_up_to=math.inf,
    clips=False,
    level=0.4,
    linearity=0.1,
    attenuator=0.2,
    rbw=0.1,
    preamp=0.4,
    timebase=1.0,
    vswr=1.2,
)
_FSV = replace(
    _MXA, floor=_floor(-152, -162), phase_noise=_sidebands(-106, -115, -134), third_intercept=13, clips=True
)
_SSA = replace(
    _FSV,
    min_frequency=9e3,
    max_frequency=3.2e9,
    floor=(
        (9e3, -100, -100),
        (1e6, -132, -148),
        (1e7, -137, -156),
        (2e8, -137, -156),
        (1e9, -135, -155),
        (1.5e9, -135, -155),
        (3.2e9, -126, -145),
    ),
    phase_noise=_sidebands(-95, -96, -115),
    second_intercept=35,
    third_intercept=10,
    compression=-5,
    max_attenuation=51,
    points=751,
    rbw_range=(1.0, 1e6),
    fft_up_to=1e4,
    level=0.9,
    linearity=0.2,
    attenuator=0.5,
    rbw=0.2,
    preamp=0.5,
    vswr=1.5,
)
_DSA = replace(
    _SSA,
    max_frequency=1.5e9,
    floor=_floor(-135, -155),
    phase_noise=_sidebands(-80, -100, -115),
    second_intercept=40,
    max_input=20,
    max_attenuation=30,
    points=601,
    rbw_range=(10.0, 1e6),
    fft_up_to=0.0,
    level=1.5,
    linearity=0.3,
    rbw=0.15,
    preamp=1.0,
    timebase=2.0,
)
_ANALYZERS = {
    "N90[01]0": replace(
        _MXA, floor=_floor(-148, -161), phase_noise=_sidebands(-102, -113, -134), third_intercept=13
    ),
    "N9020A": replace(_MXA, phase_noise=_sidebands(-106, -116, -135)),
    "FSW": replace(
        _FSV,
        min_frequency=2.0,
        max_frequency=26.5e9,
        floor=_floor(-154, -166),
        phase_noise=_sidebands(-134, -136, -145),
        second_intercept=50,
        third_intercept=25,
        compression=13,
        max_attenuation=79,
    ),
    "FS|FPL": _FSV,
    "SSA3021": replace(_SSA, max_frequency=2.1e9),
    "SSA|SVA": _SSA,
    "DSA832": replace(_DSA, max_frequency=3.2e9),
    "DSA875": replace(_DSA, max_frequency=7.5e9),
    "DSA|RSA": _DSA,
}


def analyzer_figures(model: str) -> AnalyzerFigures:
    """The figures of a model; a Keysight MXA's for one that is not listed."""
    return next((found for name, found in _ANALYZERS.items() if re.match(name, model.upper())), _MXA)


@dataclass(frozen=True)
class GeneratorFigures:
    """A signal generator."""

    max_frequency: float
    min_level: float
    max_level: float
    levelled_to: float
    harmonics: float
    switching: float
    phase_noise: PhaseNoise
    level: float
    linearity: float
    timebase: float = 1.0
    audio: float = 0.02
    vswr: float = 1.5
    min_frequency: float = 9e3
    max_input: float = 27.0
    """The reverse power that trips its protection."""


_QUIET = ((100.0, -100.0), (1e4, -122.0), (1e5, -125.0), (1e6, -142.0), (1e7, -150.0))
_PLAIN = ((100.0, -85.0), (1e4, -105.0), (1e5, -110.0), (1e6, -130.0), (1e7, -140.0))
_MXG = GeneratorFigures(6e9, -144, 19, 19, -35, 5e-3, _QUIET, level=0.6, linearity=0.1)
_SSG = GeneratorFigures(3.2e9, -110, 20, 20, -30, 8e-3, _PLAIN, level=0.7, linearity=0.2)
_DSG = GeneratorFigures(1.5e9, -110, 20, 20, -30, 1e-2, _PLAIN, level=0.9, linearity=0.2, timebase=2.0)
_GENERATORS = {
    "SM": GeneratorFigures(6e9, -145, 30, 18, -30, 3e-3, _QUIET, level=0.5, linearity=0.1),
    "SSG3021": replace(_SSG, max_frequency=2.1e9),
    "SSG": _SSG,
    "DSG83": replace(_DSG, max_frequency=3e9),
    "DSG": _DSG,
    "N5183": replace(_MXG, max_frequency=20e9),
}


def generator_figures(model: str) -> GeneratorFigures:
    """The figures of a model; a Keysight MXG's for one that is not listed."""
    return next((found for name, found in _GENERATORS.items() if re.match(name, model.upper())), _MXG)
