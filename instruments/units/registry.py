"""The pint registry, and a quantity whose arithmetic and comparisons are safe with decibels.

The registry holds only the project's units, so it loads in milliseconds, and gives dB, dBc and ppm a
dimension each, so that one can never be compared with another.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import pint

from instruments.units.convert import convert, magnitude, over_bandwidth, split
from instruments.units.symbols import UnitError, kind_of, symbol
from instruments.units.text import unit_text

# dBmV and dBuV are voltages across 50 ohms.
_DEFINITIONS = """
s = [time]
V = [voltage]
A = [current]
m = [length]
K = [temperature]
dB = [ratio]
dBc = [carrier_ratio]
dBd = [gain_over_dipole]
dBi = [gain_over_isotropic]
dBm_per_Hz = [noise_density]
dB_per_100m = [line_loss]
ppm = [fraction]
bit_per_s = [bit_rate]
ms = 1e-3 * s
us = 1e-6 * s
ns = 1e-9 * s
min = 60 * s
h = 3600 * s
day = 24 * h
Hz = 1 / s
kHz = 1e3 * Hz
MHz = 1e6 * Hz
GHz = 1e9 * Hz
mV = 1e-3 * V
uV = 1e-6 * V
mA = 1e-3 * A
Ah = A * h
mAh = 1e-3 * Ah
ohm = V / A
W = V * A
kW = 1e3 * W
mW = 1e-3 * W
uW = 1e-6 * W
dBW = W; logbase: 10; logfactor: 10
dBm = 1e-3 * W; logbase: 10; logfactor: 10
dBmV = 2e-8 * W; logbase: 10; logfactor: 10
dBuV = 2e-14 * W; logbase: 10; logfactor: 10
degC = K; offset: 273.15
degF = 5 / 9 * K; offset: 233.15 + 200 / 9
ft = 0.3048 * m
ft2 = ft ** 2
m2 = m ** 2
dB_per_100ft = dB_per_100m / 0.3048
ppb = 1e-3 * ppm
percent = 1e4 * ppm
"""
_LEVELS = frozenset({"dBm", "dBW", "dBuV", "dBmV"})
_SHIFTED_BY_DB = _LEVELS | {"dBc", "dBm/Hz", "dBd", "dBi"}


def _name(unit: str) -> str:
    return "percent" if unit == "%" else unit.replace("/", "_per_")


def _symbol_of(value: object) -> str | None:
    """The project's symbol for a quantity's unit; None for a number or a compound unit."""
    try:
        return symbol(f"{value.units:D}")  # type: ignore[attr-defined]
    except (AttributeError, UnitError):
        return None


def _adopted(value: Any) -> Any:
    """Text, or a quantity from another registry, as a guarded quantity."""
    foreign = hasattr(value, "units") and not isinstance(value, Quantity)
    return make(*split(value)) if foreign or isinstance(value, str) else value


_PintQuantity: Any = pint.UnitRegistry.Quantity  # its operators have no annotations


class Quantity(_PintQuantity):  # type: ignore[misc]
    """A pint quantity. Levels differ by dB and are shifted by dB; two levels cannot be added."""

    @property
    def m(self) -> float:
        """The number."""
        return self._magnitude  # type: ignore[no-any-return]

    def m_as(self, unit: Any) -> float:
        """The number in another unit of the same kind."""
        return self.to(unit).m

    def to(self, other: Any = None, *contexts: Any, **options: Any) -> Quantity:
        """The same quantity in another unit of the same kind."""
        if not isinstance(other, str):
            return super().to(other, *contexts, **options)  # type: ignore[no-any-return]
        mine, wanted = _symbol_of(self), symbol(other)
        if mine is None:
            return super().to(_name(wanted))  # type: ignore[no-any-return]
        return make(convert(self.m, mine, wanted), wanted)

    def _sum(self, other: Any, sign: int) -> Any:
        other = _adopted(other)
        mine, theirs = _symbol_of(self), _symbol_of(other)
        if mine in _SHIFTED_BY_DB and theirs == "dB":
            return make(self.m + sign * other.m, str(mine))
        if mine == "dB" and theirs in _SHIFTED_BY_DB and sign > 0:
            return make(self.m + other.m, str(theirs))
        if mine in _SHIFTED_BY_DB or theirs in _SHIFTED_BY_DB:
            if sign < 0 and mine in _SHIFTED_BY_DB and theirs is not None:
                return make(self.m - convert(other.m, theirs, str(mine)), "dB")
            raise UnitError(
                f"{self} {'+' if sign > 0 else '-'} {other} has no meaning: "
                "shift a level by a ratio in dB, or convert powers to W to sum them"
            )
        if mine is not None and theirs is not None and kind_of(mine) != kind_of(theirs):
            raise UnitError(f"{self} is {kind_of(mine)} and {other} is {kind_of(theirs)}")
        return super().__add__(other) if sign > 0 else super().__sub__(other)

    def __add__(self, other: Any) -> Any:
        return self._sum(other, 1)

    def __sub__(self, other: Any) -> Any:
        return self._sum(other, -1)

    __radd__ = __iadd__ = __add__
    __isub__ = __sub__

    def _refuse_scaling(self, other: Any) -> None:
        for each in (self, other):
            if _symbol_of(each) in _SHIFTED_BY_DB:
                raise UnitError(f"{each} cannot be multiplied or divided: add dB, or use mean_power")

    def __mul__(self, other: Any) -> Any:
        other = _adopted(other)
        for density, bandwidth in ((self, other), (other, self)):
            if _symbol_of(density) == "dBm/Hz" and isinstance(bandwidth, Quantity):
                return over_bandwidth(density, bandwidth)
        self._refuse_scaling(other)
        return super().__mul__(other)

    def __truediv__(self, other: Any) -> Any:
        self._refuse_scaling(other)
        return super().__truediv__(_adopted(other))

    __rmul__ = __imul__ = __mul__
    __itruediv__ = __truediv__

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(_symbol_of(each) in _SHIFTED_BY_DB for each in inputs):
            raise UnitError(
                f"numpy's {ufunc.__name__} is not safe on decibels: use + and -, or the number (.m)"
            )
        return super().__array_ufunc__(ufunc, method, *inputs, **options)

    def compare(self, other: Any, op: Callable[[Any, Any], bool]) -> Any:
        """Order two quantities of one kind; pint calls this for ``<``, ``<=``, ``>`` and ``>=``."""
        other, mine = _adopted(other), _symbol_of(self)
        if mine is not None and _symbol_of(other) is not None:
            return op(self.m, magnitude(other, mine))
        return super().compare(other, op)

    def __eq__(self, other: object) -> Any:
        mine, theirs = _symbol_of(self), _symbol_of(other)
        if mine is not None and theirs is not None:
            return kind_of(mine) == kind_of(theirs) and self.compare(other, operator.eq)
        return super().__eq__(other)

    def __hash__(self) -> int:
        return super().__hash__()  # type: ignore[no-any-return]

    def __str__(self) -> str:
        mine = _symbol_of(self)
        return super().__str__() if mine is None else f"{self.m} {unit_text(mine)}".rstrip()


class _Registry(pint.registry.GenericUnitRegistry[Quantity, pint.Unit]):
    Quantity = Quantity
    Unit = pint.Unit


_REGISTRY: Any = _Registry(filename=None)
_REGISTRY.load_definitions(_DEFINITIONS.splitlines())
_UNITS: dict[str, Any] = {}


def _unit(unit: str) -> Any:
    if unit not in _UNITS:
        _UNITS[unit] = _REGISTRY.Unit(_name(unit))
    return _UNITS[unit]


def make(number: float, unit: str) -> Quantity:
    """A quantity from a number and one of the project's symbols."""
    return _REGISTRY.Quantity(number, _unit(unit))  # type: ignore[no-any-return]


def through_pint(number: float, given: str, unit: str) -> float:
    """pint's conversion, for logarithmic and offset units."""
    return float(_REGISTRY.convert(number, _unit(given), _unit(unit)))


def root_factor(unit: str) -> float:
    """How many of its kind's base unit a proportional unit is."""
    return float(_REGISTRY.get_root_units(_unit(unit))[0])
