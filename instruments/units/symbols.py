"""The units that are understood, the kind of quantity that each measures, and their spellings."""

from functools import lru_cache


class UnitError(ValueError):
    """A value that cannot be read, or is not the expected kind of quantity."""


# kind -> symbol -> other spellings, which include pint's own names.
_KINDS: dict[str, dict[str, tuple[str, ...]]] = {
    "a frequency": {"Hz": ("hertz",), "kHz": ("kilohertz",), "MHz": ("megahertz",), "GHz": ("gigahertz",)},
    "a time": {
        "s": ("sec", "second", "seconds"),
        "ms": ("msec", "millisecond", "milliseconds"),
        "us": ("usec", "microsecond", "microseconds"),
        "ns": ("nanosecond", "nanoseconds"),
        "min": ("mins", "minute", "minutes"),
        "h": ("hr", "hrs", "hour", "hours"),
        "day": ("days",),
    },
    "a power": {
        "dBm": ("decibelmilliwatt", "dBmW"),
        "W": ("watt", "watts"),
        "kW": ("kilowatt",),
        "mW": ("milliwatt",),
        "uW": ("microwatt",),
        "dBW": ("decibelwatt",),
        "dBuV": (),
        "dBmV": (),
    },
    "a ratio": {"dB": ("decibel", "decibels")},
    "a level relative to the carrier": {"dBc": ()},
    "an antenna gain": {"dBd": (), "dBi": ()},
    "a noise density": {"dBm/Hz": ("dBm_per_Hz", "decibelmilliwatt/hertz")},
    "a line loss": {"dB/100ft": ("dB_per_100ft",), "dB/100m": ("dB_per_100m",)},
    "a fraction": {"ppm": (), "ppb": (), "%": ("percent",)},
    "a voltage": {"V": ("volt", "volts"), "mV": ("millivolt",), "uV": ("microvolt", "microvolts")},
    "a current": {"A": ("amp", "amps", "ampere"), "mA": ("milliampere",)},
    "a capacity": {"Ah": ("ampere_hour", "ampere*hour"), "mAh": ("milliampere_hour",)},
    "a resistance": {"ohm": ("ohms", "Ω", "Ω")},
    "a temperature": {
        "degC": ("°C", "C", "℃", "celsius", "degree_Celsius"),
        "degF": ("°F", "F", "fahrenheit", "degree_Fahrenheit"),
        "K": ("kelvin",),
    },
    "a length": {"ft": ("foot", "feet"), "m": ("meter", "metre", "meters", "metres")},
    "an area": {"ft2": ("ft²", "sqft", "square_foot", "foot**2"), "m2": ("m²", "meter**2")},
    "a bit rate": {"bit/s": ("bps", "baud", "bit_per_s", "bit/second")},
    "a plain number": {"": ("dimensionless",)},
}
_AMBIGUOUS = {"mHz": "MHz or Hz", "MW": "mW or W"}
_KIND = {unit: kind for kind, units in _KINDS.items() for unit in units}
_SPELLINGS = {
    spelling.lower(): unit
    for units in _KINDS.values()
    for unit, others in units.items()
    for spelling in (unit, *others)
}


@lru_cache(maxsize=512)
def symbol(spelling: str) -> str:
    """The project's symbol for a unit however it is spelt: ``KHz`` is ``kHz``, ``uS`` is ``us``."""
    plain = "".join(spelling.split()).replace("µ", "u").replace("μ", "u").replace("º", "°")
    if plain in _AMBIGUOUS:
        raise UnitError(f"{plain!r} could be milli or mega: write {_AMBIGUOUS[plain]}")
    try:
        return _SPELLINGS[plain.lower()]
    except KeyError:
        raise UnitError(f"{spelling!r} is not a known unit") from None


def kind_of(unit: str) -> str:
    """What a unit measures, in words: ``a frequency``."""
    return _KIND[symbol(unit)]


def expected(unit: str) -> str:
    """What a field in this unit takes, for messages: ``a frequency (Hz, kHz, MHz, GHz)``."""
    kind = kind_of(unit)
    return f"{kind} ({', '.join(_KINDS[kind])})" if unit else kind


def base_unit(unit: str) -> str:
    """The unit in which plain floats of this kind are held: ``Hz`` for ``MHz``, ``dBm`` for ``W``."""
    return next(iter(_KINDS[kind_of(unit)]))
